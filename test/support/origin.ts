import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { afterAll } from 'vitest';

const servers = [];
afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

/** A web server on loopback for references to name. A route is its content, or a handler. */
export async function startOrigin(routes = {}) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = await buffer(request);
    requests.push({ method, url, headers, body: body.toString() });
    const route = routes[url.split('?')[0]];
    if (typeof route === 'function') route(response, request, body);
    else response.writeHead(route === undefined ? 404 : 200).end(route);
  });
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  return { url: `http://127.0.0.1:${port}`, host: `127.0.0.1:${port}`, port, requests, routes };
}
