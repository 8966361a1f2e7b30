import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { call, STEPS } from '../../support/chains.js';
import { Cluster, startPostgres } from '../../support/cluster.js';
import { api, endOf, startJob } from '../../support/ogcapi.js';

test('a held job is left alone by workers, is changed on any server, and is started once', async () => {
  const cluster = new Cluster(await (await startPostgres()).newDatabase(), STEPS);
  const servers = [await cluster.server(), await cluster.server()];
  const [one, two] = servers;
  const worker = await cluster.worker();
  const headers = { 'content-type': 'application/json', prefer: 'status="created"' };
  const { id } = (await api(one, '/jobs', { body: call('signed', { text: 'a', key: 'first' }), headers })).json;
  // Long enough for each server's reconciler to look at a job of this age.
  await endOf(one, await startJob(one, 'wait', { inputs: { seconds: 4 } }));
  const inputs = { text: call('add', { a: 1 }), key: 'second' };
  expect((await api(two, `/jobs/${id}`, { method: 'PATCH', body: { inputs }, headers })).json.status).toBe('created');

  const starts = await Promise.all(servers.map((server) => api(server, `/jobs/${id}/results`, { method: 'POST' })));
  expect(starts.map(({ status }) => status).sort()).toEqual([200, 423]);
  await endOf(two, id);
  expect((await api(one, `/jobs/${id}/results/out`)).text).toBe(createHash('md5').update('2second').digest('hex'));
  expect(await worker.metric('jobs_total', 'process="add"')).toBe(1);
});
