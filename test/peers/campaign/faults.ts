// The faults that a single server and a cluster have in common.
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { runAsRoot } from '../../../src/setup/host.js';
import { temporaryFolder } from '../../support/files.js';
import { api } from '../../support/ogcapi.js';
import { v2 } from '../../support/requests.js';
import { deployedCopier } from './traffic.js';

/** It has room for the jobs, and can be filled quickly. */
export async function smallDisk(jobs) {
  const folder = temporaryFolder();
  const options = `size=${32 + Math.ceil(jobs / 16)}m,mode=1777`;
  await runAsRoot('mount', '-t', 'tmpfs', '-o', options, 'dockwps-test', folder);
  onTestFinished(() => runAsRoot('umount', '--lazy', folder));
  return folder;
}

export async function deploy(server, method, path, version) {
  const headers = { 'content-type': 'application/json' };
  const { status, text } = await api(server, path, { method, body: deployedCopier(version), headers });
  expect(status, text).toBeLessThan(300);
}

export function commonFaults({ servers, engines, disk, random }) {
  let version = 0;
  return {
    async 'process replaced'() {
      for (let turn = 0; turn < 3; turn++)
        await deploy(random.pick(servers), 'PUT', '/processes/deployed', ++version).then(() => sleep(300));
    },
    async 'server killed'() {
      const server = random.pick(servers);
      await server.stop('SIGKILL');
      await server.start();
    },
    async 'engine restarted'() {
      const engine = random.pick(engines);
      await engine.stop(random.pick(['TERM', 'KILL']));
      await engine.start();
    },
    async 'containers killed'() {
      const client = await random.pick(engines).client();
      await Promise.allSettled((await client.listContainers()).map(({ Id }) => client.getContainer(Id).kill()));
    },
    async 'disk filled'() {
      const { blocks, bsize } = statfsSync(disk);
      expect(() => writeFileSync(join(disk, 'filler'), Buffer.alloc(blocks * bsize + 1))).toThrow('ENOSPC');
      await sleep(1500);
      rmSync(join(disk, 'filler'));
    },
    async 'clients dropped'() {
      const body = v2.raw('sleeper', [v2.literal('seconds', 600)]);
      const head = (length) => `POST /wps HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${length}\r\n\r\n`;
      const halfSent = head(9_000_000) + v2.async('shared', [v2.literal('in', 'x'.repeat(3_000_000))]).slice(0, -99);
      const sockets = [head(body.length) + body, halfSent, 'POST /wps HT'].map((text) => {
        const socket = connect(new URL(random.pick(servers).url).port, '127.0.0.1').on('error', () => {});
        socket.write(text);
        return socket;
      });
      await sleep(1000);
      for (const socket of sockets) socket.destroy();
    },
  };
}
