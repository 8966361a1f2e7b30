import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Cluster, startPostgres } from '../../support/cluster.js';
import { script } from '../../support/definitions.js';
import { api, endOf, startJob } from '../../support/ogcapi.js';
import { sql } from '../../support/postgres.mjs';
import { call } from '../../support/server.js';

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
});

/** A line to the database that can be cut, so that bytes are held back and nobody is told. */
async function startLine(database) {
  const url = new URL(database);
  const { port } = url;
  const sockets = new Set();
  let isCut = false;
  const line = createServer((near) => {
    const far = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(
        from
          .on('data', (bytes) => to.write(bytes))
          .on('error', () => {})
          .on('close', () => to.destroy()),
      );
      if (isCut) from.pause();
    }
  });
  await once(line.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void line.close());
  url.port = line.address().port;
  const setCut = (value) => {
    isCut = value;
    for (const socket of sockets) socket[isCut ? 'pause' : 'resume']();
  };
  return { url: url.href, setCut };
}

test('the jobs of a worker that is cut off go elsewhere within their retries, and what it brings back is discarded', {
  timeout: 120_000,
}, async () => {
  const slow = (title, seconds, more) =>
    script(title, `sleep ${seconds}; cat /proc/sys/kernel/random/uuid | tee /dev/stderr`, {
      stderrHandler: 'logging',
      pool: { prestart: 0 },
      ...more,
    });
  const cluster = new Cluster(await postgres.newDatabase(), [
    slow('soon', 3),
    slow('endless', 600),
    slow('once', 600, { retries: 0 }),
  ]);
  const line = await startLine(cluster.database);
  const [server, lost] = await Promise.all([cluster.server(), cluster.worker(['--database', line.url])]);
  const [soon, endless, once] = await Promise.all(cluster.definitions.map(({ title }) => startJob(server, title)));
  await expect.poll(() => lost.containers()).toHaveLength(3);
  line.setCut(true);
  const rescuer = await cluster.worker();
  onTestFinished(() => Promise.all([server, lost, rescuer].map((node) => node.stop())));

  expect(await endOf(server, once)).toMatchObject({
    status: 'failed',
    message: expect.stringContaining('interrupted'),
  });
  await endOf(server, soon);
  const resultOf = async () => (await call(`${server.url}/results/${soon}/out.txt`)).text.trim();
  const published = await resultOf();
  expect([rescuer.log.includes(published), lost.log.includes(published)]).toEqual([true, false]);
  expect(lost.log).toContain(`the program wrote to stderr job="${soon}"`);

  line.setCut(false);
  await expect.poll(() => lost.containers()).toEqual([]);
  await expect.poll(() => lost.log).toContain(`a late result was discarded job="${soon}"`);
  expect(await resultOf()).toBe(published);
  expect((await api(server, `/jobs/${endless}`)).json.status).toBe('running');
  expect(await rescuer.containersOf(endless)).toHaveLength(1);

  await rescuer.stop();
  await expect.poll(() => lost.containersOf(endless)).toHaveLength(1);
  expect(await sql(cluster.database, 'SELECT attempts FROM dockwps.jobs WHERE id = $1', [endless])).toEqual([
    { attempts: 3 },
  ]);
});
