import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { runAsRoot } from '../../src/setup/host.js';
import { temporaryFolder } from '../support/files.js';
import { filesHolding, holds } from '../support/leaks.js';
import { api } from '../support/ogcapi.js';
import { startOwnEngine } from '../support/own-engine.js';
import { v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';
import {
  COPIERS,
  deployedCopier,
  FILES,
  outcomeOf,
  planJob,
  SECRETS,
  SLEEPER,
  SUPPLIED,
  seeded,
  startSources,
  submit,
} from './traffic.js';

const JOBS = Number(process.env.CAMPAIGN_JOBS ?? 60);
const FAULTS = Number(process.env.CAMPAIGN_FAULTS ?? 6);
const SEED = Number(process.env.CAMPAIGN_SEED ?? 1);
const ONLY = process.env.CAMPAIGN_ONLY ?? '';
const SLOTS = 4;
const TIMEOUT = 180_000 + 1500 * JOBS;

async function smallDisk() {
  const folder = temporaryFolder();
  await runAsRoot('mount', '-t', 'tmpfs', '-o', 'size=96m,mode=1777', 'dockwps-test', folder);
  onTestFinished(() => runAsRoot('umount', '--lazy', folder));
  return folder;
}

async function deploy(server, method, path, version) {
  const headers = { 'content-type': 'application/json' };
  const { status, text } = await api(server, path, { method, body: deployedCopier(version), headers });
  expect(status, text).toBeLessThan(300);
}

function faultsFor({ server, engine, disk, random }) {
  let version = 0;
  return {
    async 'process replaced'() {
      for (let turn = 0; turn < 3; turn++)
        await deploy(server, 'PUT', '/processes/deployed', ++version).then(() => sleep(300));
    },
    async 'server killed'() {
      await server.stop('SIGKILL');
      await server.start();
    },
    async 'engine restarted'() {
      await engine.stop(random.pick(['TERM', 'KILL']));
      await engine.start();
    },
    async 'containers killed'() {
      const client = await engine.client();
      await Promise.allSettled((await server.containers(client)).map(({ Id }) => client.getContainer(Id).kill()));
    },
    async 'disk filled'() {
      expect(() => writeFileSync(join(disk, 'filler'), Buffer.alloc(97 * 2 ** 20))).toThrow('ENOSPC');
      await sleep(1500);
      rmSync(join(disk, 'filler'));
    },
    async 'clients dropped'() {
      const body = v2.raw('sleeper', [v2.literal('seconds', 600)]);
      const head = (length) => `POST /wps HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${length}\r\n\r\n`;
      const halfSent = head(9_000_000) + v2.async('shared', [v2.literal('in', 'x'.repeat(3_000_000))]).slice(0, -99);
      const sockets = [head(body.length) + body, halfSent, 'POST /wps HT'].map((text) => {
        const socket = connect(new URL(server.url).port, '127.0.0.1').on('error', () => {});
        socket.write(text);
        return socket;
      });
      await sleep(1000);
      for (const socket of sockets) socket.destroy();
    },
  };
}

const tally = (counts, key) => Object.assign(counts, { [key]: (counts[key] ?? 0) + 1 });

test(`${JOBS} jobs outlive ${FAULTS} faults (seed ${SEED})`, { timeout: TIMEOUT }, async () => {
  const deadline = Date.now() + TIMEOUT - 60_000;
  const random = seeded(SEED);
  const [engine, disk, sources] = await Promise.all([startOwnEngine(), smallDisk(), startSources()]);
  const args = [
    '--concurrency',
    SLOTS,
    '--max-queue',
    12,
    '--allow-host',
    sources.host,
    '--fetch-timeout',
    3,
    '--engine-wait',
    90,
    ...['--allow-deploy', '--allow-image', 'dockwps-test/*', '--secrets', temporaryFolder({ KEY: SECRETS.operator })],
  ];
  const server = await startServer([...COPIERS, SUPPLIED, SLEEPER], {
    files: FILES,
    data: join(disk, 'data'),
    env: engine.env,
    args: args.map(String),
  });
  onTestFinished(() => server.stop());
  await deploy(server, 'POST', '/processes', 0);
  const jobs = Array.from({ length: JOBS }, (_, number) => planJob(number, random, sources));
  const faults = Object.entries(faultsFor({ server, engine, disk, random })).filter(([name]) => name.includes(ONLY));
  const report = { faults: {}, outcomes: {}, refusals: 0 };

  // Each fault has its share of the jobs: half are sent before it, and half while it lasts.
  const send = async (share) => {
    for (const job of share)
      job.id = await submit(
        () => server.url,
        job,
        () => report.refusals++,
      );
  };
  for (let round = 0, deck = []; round < FAULTS; round++) {
    if (deck.length === 0) deck = [...faults];
    const [[name, inflict]] = deck.splice(Math.floor(random.next() * deck.length), 1);
    const share = jobs.slice((round * JOBS) / FAULTS, ((round + 1) * JOBS) / FAULTS);
    await send(share.splice(0, share.length / 2));
    await sleep(random.next() * 500);
    await Promise.all([inflict(), send(share)]);
    tally(report.faults, name);
  }

  const wrong = [];
  for (const { id, text, mustFail, process } of jobs) {
    const outcome = await outcomeOf(server.url, id, deadline);
    const { output, failure } = outcome;
    const isExcused = /disk is full|interrupted|stopped from outside|went away/.exec(failure)?.[0];
    if (output === text && !mustFail) tally(report.outcomes, 'succeeded, with the right output');
    else if (failure && (mustFail || isExcused))
      tally(report.outcomes, `failed: ${mustFail ? 'broken reference' : isExcused}`);
    else
      wrong.push({
        id,
        process,
        ...outcome,
        output: output?.slice(0, 80),
        log: server.log.match(new RegExp(`.*${id}.*`, 'g')),
      });
  }
  console.log(JSON.stringify({ ...report, reruns: server.log.match(/runs again|job recovered/g)?.length }, null, 2));
  expect(wrong).toEqual([]);
  expect(report.outcomes['succeeded, with the right output']).toBeGreaterThan(0.7 * JOBS);

  await expect.poll(() => server.metric('queue_jobs'), { timeout: 60_000 }).toBe(0);
  await expect
    .poll(() =>
      readdirSync(join(disk, 'data'), { recursive: true }).filter((path) => path.startsWith('dockwps-scratch/')),
    )
    .toEqual([]);
  const client = await engine.client();
  const strays = async () =>
    (await client.listContainers({ all: true })).length - (await server.metric('pool_containers', 'state="ready"'));
  await expect.poll(strays, { interval: 500, timeout: 70_000 }).toBe(0);
  for (let slot = 0; slot < SLOTS; slot++) await server.submit(v2.async('sleeper', [v2.literal('seconds', 600)]));
  await expect.poll(async () => (await server.pool('sleeper'))?.busy).toBe(SLOTS);
  await server.stop();
  expect(await client.listContainers({ all: true })).toEqual([]);
  const { Volumes } = await client.listVolumes();
  expect(Volumes.map(({ Name }) => Name).filter((name) => !name.startsWith('dockwps-launcher-'))).toEqual([]);
  for (const secret of Object.values(SECRETS)) {
    expect(filesHolding(disk, secret)).toEqual([]);
    expect(holds(server.log, secret)).toBe(false);
  }
});
