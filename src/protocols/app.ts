import type { RequestListener } from 'node:http';
import express, { type NextFunction, type Request, type Response } from 'express';
import { toFault } from '../common/errors.js';
import { applyCors } from './http/cors.js';
import type { Services } from './http/exchange.js';
import { serveResult } from './http/results.js';
import { sendBytes } from './http/send.js';
import { WpsEndpoint } from './wps/endpoint.js';
import { wps1 } from './wps1/dialect.js';
import { serveStatus } from './wps1/execute.js';
import { wps2 } from './wps2/dialect.js';

export function createApp(services: Services): RequestListener {
  const wps = new WpsEndpoint(services, [wps1, wps2]);
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);

  app.all(['/wps', '/wps/WebProcessingService'], (request, response) => wps.handle(request, response));
  app.get('/wps/status/:job.xml', (request, response) =>
    wps.respond(request, response, (exchange) => serveStatus(exchange, request.params.job)),
  );
  app.get('/pools', (_request, response) => response.json({ pools: services.pools() }));
  app.get('/results/:job/*name', (request, response) => serveResult(request, response, services));
  app.use((_request, response) => {
    sendBytes(response, 404, 'text/plain', 'Nothing is here. WPS is at /wps?service=WPS&request=GetCapabilities\n');
  });
  app.use((error: Error & { status?: number }, _request: Request, response: Response, _next: NextFunction) => {
    if (response.headersSent) return void response.destroy();
    if (error.status === 400) return sendBytes(response, 400, 'text/plain', 'The URL is malformed.\n');
    services.log.error('a request failed', { error });
    sendBytes(response, 500, 'text/plain', `${toFault(error).message}\n`);
  });
  return (request, response) => {
    if (applyCors(request, response, services.settings.corsOrigin)) return;
    // Express costs a sixth of a quick execution, so the busiest address goes straight to its handler.
    if (request.url === '/wps' || request.url?.startsWith('/wps?'))
      wps.handle(request, response).catch(() => response.destroy());
    else app(request, response);
  };
}
