import { Router } from 'express';
import { ServiceError } from '../../common/errors.js';
import { packageInfo } from '../../common/package-root.js';
import { endpoint } from '../http/endpoint.js';
import type { Exchange } from '../http/exchange.js';
import { SANDBOX_HEADERS, sendBytes } from '../http/send.js';
import type { Services } from '../http/services.js';
import { apiPage } from './api-page.js';
import { listCollections, listItems, showCollection, showItem } from './collections.js';
import { conformance } from './conformance.js';
import * as deployment from './deployment.js';
import { executeByQuery, executeProcess } from './execution.js';
import { changeJob, createJob, startJob } from './job-management.js';
import { showOutput, showResults } from './job-results.js';
import * as jobs from './jobs.js';
import { OPENAPI_TYPE, openApi } from './openapi.js';
import type { ApiDefinition } from './openapi-types.js';
import { describeProcess, listProcesses, showStyle } from './processes.js';
import { showProv } from './prov.js';
import { showSteps } from './steps.js';
import { link, OGC_REL, sendException, sendJson } from './wire.js';

type Answer = (exchange: Exchange, id: string) => void | Promise<void>;

function titleOf({ services }: Exchange): string {
  return services.templates.identification.textOf('Title') ?? 'dockwps';
}

function landingPage(exchange: Exchange): void {
  const { baseUrl, services, response } = exchange;
  const links = [
    link(baseUrl, '', 'self', 'This page'),
    link(baseUrl, '/api', 'service-desc', 'The API definition', OPENAPI_TYPE),
    link(baseUrl, '/api.html', 'service-doc', 'The API definition, for people', 'text/html'),
    link(baseUrl, '/conformance', `${OGC_REL}conformance`, 'The classes that hold'),
    link(baseUrl, '/processes', `${OGC_REL}processes`, 'The processes'),
    link(baseUrl, '/conformance', 'conformance', 'The classes that hold'),
    link(baseUrl, '/collections', 'data', 'Your vector results'),
    ...(jobs.mayListJobs(exchange) ? [link(baseUrl, '/jobs', `${OGC_REL}job-list`, 'Your jobs')] : []),
  ];
  const description = services.templates.identification.textOf('Abstract');
  const own = {
    wpsUrl: `${baseUrl}/wps`,
    tileUrl: services.settings.tileUrl,
    maxRequest: services.settings.maxRequest,
    mayDeploy: deployment.deployRefusal(exchange) ? undefined : true,
  };
  sendJson(response, { title: titleOf(exchange), description, links, 'x-dockwps': own });
}

function apiOf(exchange: Exchange): ApiDefinition {
  return openApi(titleOf(exchange), packageInfo().version, exchange.baseUrl, exchange.services.settings.allowDeploy);
}

function apiDefinition(exchange: Exchange): void {
  sendJson(exchange.response, apiOf(exchange), 200, OPENAPI_TYPE);
}

function apiDocumentation(exchange: Exchange): void {
  const page = apiPage(apiOf(exchange));
  sendBytes(exchange.response.set(SANDBOX_HEADERS), 200, 'text/html; charset=UTF-8', page);
}

const ROUTES: Record<string, Record<string, Answer>> = {
  '/': { GET: landingPage },
  '/api': { GET: apiDefinition },
  '/api.html': { GET: apiDocumentation },
  '/conformance': { GET: conformance },
  '/processes': { GET: listProcesses },
  '/processes/:id': { GET: describeProcess },
  '/processes/:id/package': { GET: deployment.showPackage },
  '/processes/:id/execution': { GET: executeByQuery, POST: executeProcess },
  '/processes/:id/styles/:output': { GET: showStyle },
  '/collections': { GET: listCollections },
  '/collections/:id': { GET: showCollection },
  '/collections/:id/items': { GET: listItems },
  '/collections/:id/items/:item': { GET: showItem },
  '/jobs': { GET: jobs.listJobs, POST: createJob },
  '/jobs/:id': { GET: jobs.showJob, PATCH: changeJob, DELETE: jobs.dismissJob },
  '/jobs/:id/results': { GET: showResults, POST: startJob },
  '/jobs/:id/results/:output{/:index}': { GET: showOutput },
  '/jobs/:id/definition': { GET: jobs.showDefinition },
  '/jobs/:id/inputs': { GET: jobs.showDefinition },
  '/jobs/:id/prov': { GET: showProv },
  '/jobs/:id/steps': { GET: showSteps },
  '/jobs/:id/log': { GET: jobs.showLog },
  '/jobs/:id/request': { GET: jobs.showRequest },
  '/jobs/:id/provenance': { GET: jobs.showProvenance },
  '/*rest': {},
};

/** Part 2 adds these to the routes above. */
const DEPLOY_ROUTES: typeof ROUTES = {
  '/processes': { POST: deployment.deployProcess },
  '/processes/:id': { PUT: deployment.replaceProcess, DELETE: deployment.undeployProcess },
};

export function ogcApiRouter(services: Services): Router {
  const router = Router();
  for (const [path, always] of Object.entries(ROUTES)) {
    const answers = { ...always, ...(services.settings.allowDeploy && DEPLOY_ROUTES[path]) };
    const methods = Object.keys(answers).join(', ');
    const answer = (exchange: Exchange): void | Promise<void> => {
      const { request, response } = exchange;
      const known = answers[request.method === 'HEAD' ? 'GET' : request.method];
      response.setHeader('cache-control', 'no-cache');
      if (known) return known(exchange, String(request.params.id));
      if (!methods) throw new ServiceError('notFound', 'Nothing is here. The landing page is at /ogcapi.');
      response.setHeader('allow', methods);
      const hint = DEPLOY_ROUTES[path]?.[request.method] ? ' The server takes no deployments (--allow-deploy).' : '';
      throw new ServiceError('operationNotSupported', `This address takes ${methods}.${hint}`);
    };
    router.all(path, endpoint(services, answer, sendException));
  }
  return router;
}
