import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { afterAll } from 'vitest';

const servers = [];
afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

/** An HTTP proxy on loopback. It takes every host name for 127.0.0.1, also in a tunnel. */
export async function startProxy() {
  const requests = [];
  const server = createServer((request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, headers });
    const { port, pathname, search } = new URL(url);
    const { 'proxy-authorization': _, expect: __, ...passed } = headers;
    const onward = send({ host: '127.0.0.1', port, path: pathname + search, method, headers: passed }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    );
    request.pipe(onward.on('error', () => response.destroy()));
  });
  server.on('connect', ({ method, url, headers }, socket) => {
    requests.push({ method, url, headers });
    const onward = connect(Number(url.split(':').at(-1)), '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    pipeline(socket, onward, socket, () => {});
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const host = `127.0.0.1:${server.address().port}`;
  return { url: `http://${host}`, host, requests };
}
