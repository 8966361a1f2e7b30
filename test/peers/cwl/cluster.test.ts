import { expect, test } from 'vitest';
import { Cluster, startPostgres, startS3 } from '../../support/cluster.js';
import { bound, globbed, printing, shell, workflow } from '../../support/cwl.js';
import { program } from '../../support/definitions.js';
import { api, endOf, startJob } from '../../support/ogcapi.js';

const KEY = 'the CallersOwnValue';
const make = shell(
  'mkdir part; yes "$1" | head -n 5000 >part/lines; sleep 0.3',
  { word: bound('string') },
  { part: globbed('Directory', 'part') },
);
const count = printing(
  'key=$1; shift; for part; do cat "$part"/lines; done | uniq -c | xargs printf "%s "; printf ${#key}',
  { key: bound('string', 0), parts: bound('Directory[]', 1) },
  { requirements: { 'cwltool:Secrets': { secrets: ['key'] } } },
);
const steps = {
  make: { run: make, scatter: 'word', in: { word: 'words' }, out: ['part'] },
  count: { run: count, in: { key: 'key', parts: 'make/part' }, out: ['out'] },
};
const tally = workflow(
  { words: 'string[]', key: 'string' },
  { out: { type: 'string', outputSource: 'count/out' } },
  steps,
  { id: 'tally' },
);

test("a deployed package's steps run on the workers, with files in S3, and outlive one of them and its undeployment", {
  timeout: 180_000,
}, async () => {
  const [database, s3] = [await (await startPostgres()).newDatabase(), await startS3()];
  const cluster = new Cluster(database, [program('plain', 'true')], s3);
  const server = await cluster.server('--allow-deploy', '--allow-image', 'dockwps-test/*');
  const first = await cluster.worker(['--concurrency', '1']);
  expect(
    (await api(server, '/processes', { body: tally, headers: { 'content-type': 'application/cwl' } })).status,
  ).toBe(201);
  const words = [...'abcdefgh'];
  const job = await startJob(server, 'tally', { inputs: { words, key: KEY } });
  await expect.poll(() => first.log).toContain('job succeeded');
  await first.stop('SIGKILL');
  expect((await api(server, '/processes/tally', { method: 'DELETE' })).status).toBe(204);
  await cluster.worker();
  await expect
    .poll(async () => (await api(server, `/jobs/${job}`)).json.status, { timeout: 120_000 })
    .not.toMatch(/accepted|running/);
  expect(await endOf(server, job)).toMatchObject({ status: 'successful' });
  expect((await api(server, `/jobs/${job}/results`)).text).toBe(
    `${words.map((word) => `5000 ${word} `).join('')}${KEY.length}`,
  );
});
