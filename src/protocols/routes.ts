import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import { toFault } from '../common/errors.js';
import { consoleFiles } from './http/console.js';
import { allowOrigins } from './http/cors.js';
import { type Endpoint, endpoint } from './http/endpoint.js';
import type { Exchange } from './http/exchange.js';
import { executionReaders } from './http/nesting.js';
import { probeRouter, serveMetrics } from './http/probes.js';
import { pluginRepository } from './http/qgis-repository.js';
import { serveResult } from './http/results.js';
import { sendBytes } from './http/send.js';
import type { Services } from './http/services.js';
import { mapsRouter } from './maps/router.js';
import { readExecution } from './ogcapi/execution.js';
import { ogcApiRouter } from './ogcapi/router.js';
import { sendException, sendJson } from './ogcapi/wire.js';
import { rascRouter } from './rasc/router.js';
import { soapRouter } from './soap/router.js';
import { WpsEndpoint } from './wps/endpoint.js';
import { QGIS_PROFILE, STANDARD_PROFILE } from './wps/profiles.js';
import { wps1 } from './wps1/dialect.js';
import { serveStatus } from './wps1/execute.js';
import { wps2 } from './wps2/dialect.js';

/** Every route of a server. */
export function createRoutes(services: Services): Express {
  const wps = new WpsEndpoint(services, [wps1, wps2], STANDARD_PROFILE);
  const qgisWps = new WpsEndpoint(services, [wps1, wps2], QGIS_PROFILE);
  executionReaders.set(services, [wps.readExecution, qgisWps.readExecution, readExecution]);
  const app = express().disable('x-powered-by').disable('etag').set('query parser', false);
  const plain = (answer: (exchange: Exchange) => void | Promise<void>): Endpoint =>
    endpoint(services, answer, sendException);

  app.use(services.originPolicy.middleware, allowOrigins(services.settings.corsOrigin));
  app.all(STANDARD_PROFILE.paths, wps.endpoint(wps.handle));
  app.all(QGIS_PROFILE.paths, qgisWps.endpoint(qgisWps.handle));
  app.get('/wps/status/:job.xml', wps.endpoint(serveStatus));
  app.use('/ogcapi', ogcApiRouter(services));
  app.use('/maps', mapsRouter(services));
  app.use(soapRouter(services), rascRouter(services), probeRouter(services.probes));
  app.get('/results/:job/*name', plain(serveResult));
  app.get(
    '/pools',
    plain(({ response }) => sendJson(response, { pools: services.pools() })),
  );
  app.get(
    '/metrics',
    plain(({ response }) => serveMetrics(response, services.probes)),
  );
  app.use('/qgis', pluginRepository(services));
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
  return app;
}
