import { createHash } from 'node:crypto';
import { chmodSync, readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Database } from '../../../src/storage/postgres/database.js';
import { Cluster, startPostgres } from '../../support/cluster.js';
import { argument, program, script } from '../../support/definitions.js';
import { temporaryFolder } from '../../support/files.js';
import { filesHolding } from '../../support/leaks.js';
import { api, endOf, startJob } from '../../support/ogcapi.js';

const CALLERS = 'the CallersOwnValue';

test("a job waits, with its caller's secret, for a worker that has its dataset and the operator's secret", async () => {
  const needy = script('needy', 'printf %s "$(cat /grids/a)$KEY$1" | md5sum', {
    mounts: { '/grids': { dataset: 'grids' } },
    environment: { KEY: { secret: 'RAIN_KEY' } },
    input: [argument('token', 'string', { secret: true })],
  });
  const url = await (await startPostgres()).newDatabase();
  const cluster = new Cluster(url, [program('plain', 'true'), needy]);
  const grids = temporaryFolder({ a: 'grid' });
  chmodSync(grids, 0o755);
  const [dataset, key] = [['--dataset', `grids=${grids}`], { RAIN_KEY: 'key' }];
  const server = await cluster.server();
  const lacking = await Promise.all([
    cluster.worker(dataset),
    cluster.worker(['--dataset', `grids=${grids}/absent`], key),
  ]);
  const id = await startJob(server, 'needy', { inputs: { token: CALLERS } });
  await endOf(server, await startJob(server, 'plain'));
  expect((await api(server, `/jobs/${id}`)).json).toMatchObject({
    status: 'accepted',
    message: expect.stringContaining('datasets'),
  });

  await cluster.worker(dataset, key);
  await endOf(server, id);
  expect((await api(server, `/jobs/${id}/results`)).text).toContain(
    createHash('md5').update(`gridkey${CALLERS}`).digest('hex'),
  );
  for (const { log } of lacking) expect(log).not.toContain('taking jobs process="needy"');
  const database = new Database(url, undefined);
  const { rows } = await database.query(['SELECT kind FROM texts WHERE job = ?', id]);
  await database.close();
  expect(rows).toEqual([{ kind: 'request' }]);
  await expect
    .poll(() => readdirSync(cluster.data, { recursive: true }).filter((name) => name.includes('secrets')))
    .toEqual([]);
  expect(filesHolding(cluster.data, CALLERS)).toEqual([]);
});
