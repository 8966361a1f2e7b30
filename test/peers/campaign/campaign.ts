import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { temporaryFolder } from '../../support/files.js';
import { filesHolding, holds } from '../../support/leaks.js';
import { v2 } from '../../support/requests.js';
import { deploy } from './faults.js';
import { outcomeOf, planJob, SECRETS, seeded, submit } from './traffic.js';

const tally = (counts, key) => Object.assign(counts, { [key]: (counts[key] ?? 0) + 1 });

/** What every node needs to run the campaign's jobs. */
export const flagsFor = (sources) => [
  ...['--max-queue', '12', '--allow-host', sources.host, '--fetch-timeout', '3', '--engine-wait', '90'],
  ...['--allow-deploy', '--allow-image', 'dockwps-test/*', '--secrets', temporaryFolder({ KEY: SECRETS.operator })],
];

/** Sends jobs while faults happen, and then judges the jobs and what is left. The environment can make it larger. */
export class Campaign {
  seed = Number(process.env.CAMPAIGN_SEED ?? 1);
  random = seeded(this.seed);
  jobs = [];
  report = { faults: {}, outcomes: {}, refusals: 0 };

  constructor(jobs, faults) {
    this.jobCount = Number(process.env.CAMPAIGN_JOBS ?? jobs);
    this.faultCount = Number(process.env.CAMPAIGN_FAULTS ?? faults);
    this.title = `${this.jobCount} jobs outlive ${this.faultCount} faults (seed ${this.seed})`;
    this.timeout = 240_000 + 1500 * this.jobCount;
  }

  /** `site` has the `servers`, all `nodes`, their `engines` and `disk`, and the references' `sources`. */
  async run(site, faults) {
    const { jobCount, faultCount, random } = this;
    this.site = site;
    this.deadline = Date.now() + this.timeout - 120_000;
    await deploy(site.servers[0], 'POST', '/processes', 0);
    const jobs = Array.from({ length: jobCount }, (_, number) => planJob(number, random, site.sources));
    const kinds = Object.entries(faults).filter(([name]) => name.includes(process.env.CAMPAIGN_ONLY ?? ''));
    // Each fault has its share of the jobs: half are sent before it, and half while it lasts.
    for (let round = 0, deck = []; round < faultCount; round++) {
      if (deck.length === 0) deck = [...kinds];
      const [[name, inflict]] = deck.splice(Math.floor(random.next() * deck.length), 1);
      const share = jobs.slice((round * jobCount) / faultCount, ((round + 1) * jobCount) / faultCount);
      await this.send(share.splice(0, share.length / 2));
      await sleep(random.next() * 500);
      await Promise.all([inflict(), this.send(share)]);
      tally(this.report.faults, name);
    }
    await this.expectRightOutcomes();
  }

  async send(jobs) {
    const { servers } = this.site;
    let turn = this.jobs.length;
    for (const job of jobs) {
      const urlOf = () => servers[turn++ % servers.length].url;
      this.jobs.push({ ...job, id: await submit(urlOf, job, () => this.report.refusals++) });
    }
  }

  get log() {
    return this.site.nodes.map(({ log }) => log).join('');
  }

  async expectRightOutcomes() {
    const { report, jobs } = this;
    const wrong = [];
    for (const { id, text, mustFail, process } of jobs) {
      const outcome = await outcomeOf(this.site.servers[0].url, id, this.deadline);
      const { output, failure } = outcome;
      const excuse = /disk is full|interrupted|stopped from outside|went away/.exec(failure)?.[0];
      if (output === text && !mustFail) tally(report.outcomes, 'succeeded, with the right output');
      else if (failure && (mustFail || excuse))
        tally(report.outcomes, `failed: ${mustFail ? 'broken reference' : excuse}`);
      else {
        const log = this.log.match(new RegExp(`.*${id}.*`, 'g'));
        wrong.push({ id, process, ...outcome, output: output?.slice(0, 80), log });
      }
    }
    const starts = this.log.match(/job started job="[^"]+"/g);
    const reruns = starts.length - new Set(starts).size + this.log.split('runs again').length - 1;
    console.log(JSON.stringify({ jobs: jobs.length, ...report, reruns }, null, 2));
    expect(wrong).toEqual([]);
    expect(jobs.length).toBeGreaterThanOrEqual(this.jobCount);
    expect(report.outcomes['succeeded, with the right output']).toBeGreaterThan(0.7 * jobs.length);
  }

  /** Also shows that no slot was lost, and stops the nodes. `workers` are those that run jobs, each with `slots`. */
  async expectNothingLeft(workers, slots, otherFolders = []) {
    const { servers, nodes, engines, disk } = this.site;
    const sumOf = async (count) => (await Promise.all(workers.map(count))).reduce((sum, each) => sum + each);
    const clients = await Promise.all(engines.map((engine) => engine.client()));
    const listed = async (list) => (await Promise.all(clients.map(list))).flat();
    const containers = () => listed((client) => client.listContainers({ all: true }));
    const scratchFiles = () => readdirSync(disk, { recursive: true }).filter((path) => /scratch\//.test(path));

    await expect.poll(() => servers[0].metric('queue_jobs'), { timeout: 60_000 }).toBe(0);
    await expect.poll(scratchFiles).toEqual([]);
    const strays = async () =>
      (await containers()).length - (await sumOf((worker) => worker.metric('pool_containers', 'state="ready"')));
    await expect
      .poll(strays, { interval: 500, timeout: 70_000 })
      .toBe(0)
      .catch(async (cause) => {
        const all = (await containers()).map(({ Names, Status, Command, Labels }) =>
          [Names, Labels['dockwps.process'], Command, Status].join(' '),
        );
        throw new Error(
          `There are more containers than are ready:\n${all.join('\n')}\n${this.log.match(/.*left over.*/g)?.join('\n')}`,
          {
            cause,
          },
        );
      });

    for (let slot = 0; slot < workers.length * slots; slot++)
      await servers[0].submit(v2.async('sleeper', [v2.literal('seconds', 600)]));
    for (const worker of workers) await expect.poll(() => worker.metric('pool_containers', 'state="busy"')).toBe(slots);

    await Promise.all(nodes.map((node) => node.stop()));
    expect(await containers()).toEqual([]);
    expect(scratchFiles()).toEqual([]);
    const volumes = await listed(async (client) => (await client.listVolumes()).Volumes);
    expect(volumes.map(({ Name }) => Name).filter((name) => !name.startsWith('dockwps-launcher-'))).toEqual([]);
    for (const secret of Object.values(SECRETS)) {
      for (const folder of [disk, ...otherFolders]) expect(filesHolding(folder, secret)).toEqual([]);
      expect(holds(this.log, secret)).toBe(false);
    }
  }
}
