import { join } from 'node:path';
import { onTestFinished, test } from 'vitest';
import { startOwnEngine } from '../../support/own-engine.js';
import { startServer } from '../../support/server.js';
import { Campaign, flagsFor } from './campaign.js';
import { commonFaults, smallDisk } from './faults.js';
import { DEFINITIONS, FILES, startSources } from './traffic.js';

const SLOTS = 4;
const campaign = new Campaign(60, 6);

test(`on a single server, ${campaign.title}`, { timeout: campaign.timeout }, async () => {
  const [engine, disk, sources] = await Promise.all([startOwnEngine(), smallDisk(campaign.jobCount), startSources()]);
  const server = await startServer(DEFINITIONS, {
    files: FILES,
    data: join(disk, 'data'),
    env: engine.env,
    args: ['--concurrency', String(SLOTS), ...flagsFor(sources)],
  });
  onTestFinished(() => server.stop());
  const site = { servers: [server], nodes: [server], engines: [engine], disk, sources };

  await campaign.run(site, commonFaults({ ...site, random: campaign.random }));
  await campaign.expectNothingLeft([server], SLOTS);
});
