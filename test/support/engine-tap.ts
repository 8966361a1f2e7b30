import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { Engine } from '../../src/runtime/docker/engine/engine.js';
import { temporaryFolder } from './files.js';

const servers = [];
afterAll(() => {
  for (const server of servers) server.close();
});

/** A socket in front of the engine that counts the bytes in each direction. `edit` may change a request, but not its length. */
export async function startEngineTap({ overTcp = false, edit = (chunk) => chunk } = {}) {
  const engine = (await new Engine().connect()).url.replace('unix://', '');
  const counts = { sent: 0, received: 0 };
  const server = createServer({ allowHalfOpen: true }, (client) => {
    const onward = connect({ path: engine, allowHalfOpen: true });
    for (const [one, other] of [
      [client, onward],
      [onward, client],
    ])
      one
        .on('error', () => other.destroy())
        .on('close', () => other.destroySoon())
        .on('end', () => other.end());
    client.on('data', (chunk) => {
      counts.sent += chunk.length;
      onward.write(edit(chunk));
    });
    onward.on('data', (chunk) => {
      counts.received += chunk.length;
      client.write(chunk);
    });
  });
  servers.push(server);
  const path = join(temporaryFolder(), 'tap.sock');
  await once(overTcp ? server.listen(0, '127.0.0.1') : server.listen(path), 'listening');
  return {
    env: { DOCKER_HOST: overTcp ? `tcp://127.0.0.1:${server.address().port}` : `unix://${path}` },
    /** The bytes that crossed while `work` ran. */
    async during(work) {
      const before = { ...counts };
      await work();
      return { sent: counts.sent - before.sent, received: counts.received - before.received };
    },
  };
}
