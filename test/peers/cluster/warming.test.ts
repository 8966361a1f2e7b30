import { expect, test } from 'vitest';
import { Cluster, startPostgres } from '../../support/cluster.js';
import { program } from '../../support/definitions.js';
import { api } from '../../support/ogcapi.js';

test('a process that is described on a server is started on the workers', async () => {
  const definitions = ['described', 'other'].map((title) => program(title, 'true', { pool: { mode: 'sealed' } }));
  const cluster = new Cluster(await (await startPostgres()).newDatabase(), definitions);
  const [server, worker] = [await cluster.server(), await cluster.worker()];
  await expect.poll(() => worker.log).toContain('taking jobs process="described"');
  await api(server, '/processes/described');
  const processes = async () => (await worker.containers()).map(({ Labels }) => Labels['dockwps.process']);
  await expect.poll(processes).toEqual(['described']);
});
