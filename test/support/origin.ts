import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { afterAll } from 'vitest';

const servers = [];
afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

/** A web server on loopback for references to name. A route is its content, or a handler. A certificate makes it https. */
export async function startOrigin(routes = {}, certificate = undefined) {
  const requests = [];
  const serve = async (request, response) => {
    const { method, url, headers } = request;
    const body = await buffer(request);
    requests.push({ method, url, headers, body: body.toString() });
    const route = routes[url.split('?')[0]];
    if (typeof route === 'function') route(response, request, body);
    else response.writeHead(route === undefined ? 404 : 200).end(route);
  };
  const server = certificate ? createSecureServer(certificate, serve) : createServer(serve);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const host = `127.0.0.1:${port}`;
  return { url: `${certificate ? 'https' : 'http'}://${host}`, host, port, requests, routes };
}
