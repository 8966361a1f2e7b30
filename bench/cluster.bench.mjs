// How a cluster scales, what its queue costs, and what a job costs the database.
import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { request } from 'undici';
import { freePort } from '../test/support/ports.mjs';
import { Postgres, sql } from '../test/support/postgres.mjs';
import { importBusybox } from './support/engine.mjs';
import { executeBody, executeOnce, latencies, throughput } from './support/load.mjs';
import { figure, median, round, target } from './support/report.mjs';
import { onCleanUp, temporaryFolder } from './support/resources.mjs';
import { startServer } from './support/server.mjs';
import { echo, waiter } from './support/trivial.mjs';

const SLOTS = 4;
const DEFINITIONS = [waiter(0.5, SLOTS), echo('quick', { pool: { mode: 'shared', prestart: 1 } })];
const TICKS_PER_SECOND = 100;

/** The processor seconds of the database so far: its main process, with the children that live and those that have ended. */
function processorTimeOf({ folder }) {
  const main = readFileSync(join(folder, 'data/postmaster.pid'), 'utf8').split('\n')[0];
  const children = readFileSync(`/proc/${main}/task/${main}/children`, 'utf8').split(' ').filter(Boolean);
  const ticksOf = (pid) =>
    readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 15).map(Number);
  return [main, ...children].flatMap(ticksOf).reduce((sum, ticks) => sum + ticks) / TICKS_PER_SECOND;
}

async function queueCost(url) {
  const alone = await startServer(DEFINITIONS);
  const [embedded, queued] = [[], []];
  for (let turn = 0; turn < 4; turn++) {
    const times = [
      await latencies(100, () => executeOnce(alone.url, 'quick')),
      await latencies(100, () => executeOnce(url, 'quick')),
    ];
    if (turn > 0) for (const [index, all] of [embedded, queued].entries()) all.push(...times[index]);
  }
  await alone.stop();
  figure(
    'A synchronous Execute',
    `${round(median(queued))} ms through the queue, ${round(median(embedded))} ms with none`,
  );
  target('The queue adds, at the median', median(queued) - median(embedded), { atMost: 25 }, ' ms');
}

async function rateOf(url, workers, postgres, database) {
  const load = (seconds) =>
    throughput(`${url}/wps`, { body: executeBody('wait'), connections: 2 * SLOTS * workers, seconds });
  const walAt = async () => Number((await sql(database, "SELECT pg_current_wal_lsn() - '0/0' AS bytes"))[0].bytes);
  await load(3);
  await sleep(1000);
  const [wal, time] = [await walAt(), processorTimeOf(postgres)];
  const { perSecond, requests } = await load(15);
  const cost = `${round((1000 * (processorTimeOf(postgres) - time)) / requests)} ms and ${round(((await walAt()) - wal) / requests / 1000)} kB of WAL`;
  figure(
    `${workers} of ${SLOTS} slots, jobs of 0.5 s`,
    `${round(perSecond)} a second; each costs the database ${cost}`,
  );
  return perSecond;
}

async function statusReads(url, database) {
  const options = {
    method: 'POST',
    headers: { prefer: 'respond-async' },
    body: JSON.stringify({ inputs: { text: 'x' } }),
  };
  const { jobID } = await (await fetch(`${url}/ogcapi/processes/quick/execution`, options)).json();
  await sleep(1000);
  const columns =
    'process, owner, status, created, updated, started, finished, expires, attempts, queue, turn, rank, details, result';
  const idOf = (number) => `00000000-0000-4000-8000-${String(number).padStart(12, '0')}`;
  const copy = `INSERT INTO dockwps.jobs (id, ${columns}) SELECT '${idOf(0).slice(0, 24)}' || lpad(n::text, 12, '0'), ${columns}
    FROM dockwps.jobs, generate_series($2::int, $3::int) AS n WHERE id = $1`;
  const read = async (count) => {
    const { body } = await request(`${url}/ogcapi/jobs/${idOf(randomInt(count) + 1)}`);
    assert.equal((await body.json()).status, 'successful');
  };
  const medians = [];
  for (const [from, count] of [
    [1, 1000],
    [1001, 1_000_000],
  ]) {
    await sql(database, copy, [jobID, from, count]);
    for (const step of ['VACUUM ANALYZE dockwps.jobs', 'CHECKPOINT']) await sql(database, step);
    await latencies(1500, () => read(count));
    medians.push(median(await latencies(2000, () => read(count))));
  }
  const [{ bytes }] = await sql(database, "SELECT pg_total_relation_size('dockwps.jobs') AS bytes");
  figure(
    'A status read, of 1,000 and of 1,000,000 jobs',
    `${medians.map(round).join(' and ')} ms; a record takes ${round(bytes / 1e9)} kB`,
  );
  target('The second against the first', medians[1] / medians[0], { atMost: 1.2 }, 'x');
}

export async function run() {
  await importBusybox();
  const postgres = new Postgres(await freePort());
  onCleanUp(() => postgres.remove());
  const database = await (await postgres.create()).newDatabase();
  const args = ['--database', database, '--data', temporaryFolder()];
  const { url } = await startServer(DEFINITIONS, [...args, '--concurrency', '0']);
  const startWorker = () =>
    startServer(DEFINITIONS, [...args, '--concurrency', String(SLOTS), '--probe-port', '0'], 'worker');
  await startWorker();
  await sleep(4000);
  await queueCost(url);
  const one = await rateOf(url, 1, postgres, database);
  await Promise.all([startWorker(), startWorker(), startWorker()]);
  await sleep(5000);
  target('Four workers against one', (await rateOf(url, 4, postgres, database)) / one, { atLeast: 3.5 }, 'x');
  await statusReads(url, database);
}
