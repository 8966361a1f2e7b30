import { createHash, randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { Cluster, startPostgres, startS3 } from '../../support/cluster.js';
import { script, stdin } from '../../support/definitions.js';
import { ASYNC, api, endOf, postForm } from '../../support/ogcapi.js';

test('a file in a form reaches a worker through S3', async () => {
  const definitions = [script('sum', 'md5sum', { input: [stdin('file')] })];
  const cluster = new Cluster(await (await startPostgres()).newDatabase(), definitions, await startS3());
  const server = await cluster.server();
  await cluster.worker();
  const bytes = randomBytes(2_000_000);
  const { jobID } = JSON.parse((await postForm(server, 'sum', [['in', new File([bytes], 'a')]], ASYNC)).text);
  await endOf(server, jobID);
  expect((await api(server, `/jobs/${jobID}/results`)).text).toContain(createHash('md5').update(bytes).digest('hex'));
});
