import { once } from 'node:events';
import { createServer } from 'node:net';

/** For programs that cannot take port 0 and say what they got. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((closed) => server.close(closed));
  return port;
}
