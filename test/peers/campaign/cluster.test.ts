import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Cluster, startPostgres } from '../../support/cluster.js';
import { startOwnEngine } from '../../support/own-engine.js';
import { sql } from '../../support/postgres.mjs';
import { call } from '../../support/server.js';
import { Campaign, flagsFor } from './campaign.js';
import { commonFaults, smallDisk } from './faults.js';
import { DEFINITIONS, FILES, slowJob, startSources } from './traffic.js';

const SLOTS = 2;
const campaign = new Campaign(80, 8);

function clusterFaults({ servers, workers, postgres }) {
  const { random } = campaign;
  const busyOf = (worker) => worker.metric('pool_containers', 'state="busy"');
  return {
    async 'worker killed while all three work'() {
      // The other jobs are too short to be sure of that moment.
      await campaign.send(Array.from({ length: workers.length * SLOTS }, () => slowJob(random)));
      await expect.poll(async () => Math.min(...(await Promise.all(workers.map(busyOf))))).toBeGreaterThan(0);
      const worker = random.pick(workers);
      await worker.stop('SIGKILL');
      await worker.start();
    },
    async 'database crashed'() {
      await postgres.stop();
      const server = random.pick(servers);
      const refused = await server.run('shared', { in: 'x' });
      expect([refused.exception.code, refused.headers.has('retry-after')]).toEqual(['ServerBusy', true]);
      expect((await call(`${server.url}/readyz`)).status).toBe(503);
      await postgres.start();
    },
  };
}

test(`on a cluster, ${campaign.title}`, { timeout: campaign.timeout }, async () => {
  const [postgres, disk, sources, ...engines] = await Promise.all([
    ...[startPostgres(), smallDisk(campaign.jobCount), startSources()],
    ...[startOwnEngine(), startOwnEngine()],
  ]);
  const flags = ['--local-data', join(disk, 'local'), ...flagsFor(sources)];
  const cluster = new Cluster(await postgres.newDatabase(), DEFINITIONS, flags);
  Object.assign(cluster, { data: join(disk, 'data'), files: FILES });
  const servers = await Promise.all([cluster.server(), cluster.server()]);
  // What a killed worker leaves is found by its name, or else by its process id.
  const worker = (engine, ...args) => cluster.worker(['--concurrency', String(SLOTS), ...args], engine.env);
  const workers = await Promise.all([worker(engines[0]), worker(engines[0], '--name', 'named'), worker(engines[1])]);
  const site = { servers, nodes: [...servers, ...workers], engines, disk, sources };
  onTestFinished(() => Promise.all(site.nodes.map((node) => node.stop())));

  await campaign.run(site, {
    ...commonFaults({ ...site, random: campaign.random }),
    ...clusterFaults({ servers, workers, postgres }),
  });
  const succeeded = workers.map(({ log }) => log.split('job succeeded').length - 1);
  console.log(`The workers finished ${succeeded.join(', ')} jobs and steps.`);
  expect(Math.min(...succeeded)).toBeGreaterThan(campaign.jobCount / 10);
  const unfinished = "SELECT id, process FROM dockwps.jobs WHERE status IN ('accepted', 'running')";
  await expect.poll(() => sql(cluster.database, unfinished)).toEqual([]);
  await campaign.expectNothingLeft(workers, SLOTS, [postgres.folder]);
});
