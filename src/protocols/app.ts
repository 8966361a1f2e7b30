import type { RequestListener } from 'node:http';
import express, { type NextFunction, type Request, type Response } from 'express';
import { toFault } from '../common/errors.js';
import { consoleFiles } from './http/console.js';
import { applyCors } from './http/cors.js';
import { type Exchange, respond } from './http/exchange.js';
import { serveHealth, serveMetrics, serveReadiness } from './http/probes.js';
import { serveResult } from './http/results.js';
import { sendBytes } from './http/send.js';
import type { Services } from './http/services.js';
import { ogcApiRouter } from './ogcapi/router.js';
import { sendException, sendJson } from './ogcapi/wire.js';
import { rascRouter } from './rasc/router.js';
import { soapRouter } from './soap/router.js';
import { WpsEndpoint } from './wps/endpoint.js';
import { wps1 } from './wps1/dialect.js';
import { serveStatus } from './wps1/execute.js';
import { wps2 } from './wps2/dialect.js';

export function createApp(services: Services): RequestListener {
  const wps = new WpsEndpoint(services, [wps1, wps2]);
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);
  const plain = (
    path: string,
    answer: (exchange: Exchange, request: Request, response: Response) => void | Promise<void>,
  ): void => {
    app.get(path, (request, response) =>
      respond(request, response, services, (exchange) => answer(exchange, request, response), sendException),
    );
  };

  app.all(['/wps', '/wps/WebProcessingService'], (request, response) => wps.handle(request, response));
  app.get('/wps/status/:job.xml', (request, response) =>
    wps.respond(request, response, (exchange) => serveStatus(exchange, request.params.job)),
  );
  app.use('/ogcapi', ogcApiRouter(services));
  app.use(soapRouter(services), rascRouter(services));
  plain('/results/:job/*name', serveResult);
  plain('/pools', ({ response }) => sendJson(response, { pools: services.pools() }));
  plain('/metrics', ({ response }) => serveMetrics(response, services.probes));
  app.get('/healthz', (_request, response) => serveHealth(response));
  app.get('/readyz', (_request, response) => serveReadiness(response, services.probes));
  app.use(consoleFiles(services.settings.tileUrl));
  app.use((_request, response) => {
    sendBytes(
      response,
      404,
      'text/plain',
      'Nothing is here. WPS is at /wps?service=WPS&request=GetCapabilities, and the OGC API at /ogcapi\n',
    );
  });
  app.use((error: Error & { status?: number }, _request: Request, response: Response, _next: NextFunction) => {
    if (response.headersSent) return void response.destroy();
    if (error.status && error.status < 500)
      return sendBytes(response, error.status, 'text/plain', 'The request is malformed.\n');
    services.log.error('a request failed', { error });
    sendBytes(response, 500, 'text/plain', `${toFault(error).message}\n`);
  });
  return (request, response) => {
    const objection = services.front.objection(request);
    if (objection) return sendBytes(response, 403, 'text/plain', `${objection}\n`);
    if (applyCors(request, response, services.settings.corsOrigin)) return;
    // Express costs a sixth of a quick execution, so the busiest address goes straight to its handler.
    if (request.url === '/wps' || request.url?.startsWith('/wps?'))
      wps.handle(request, response).catch(() => response.destroy());
    else app(request, response);
  };
}
