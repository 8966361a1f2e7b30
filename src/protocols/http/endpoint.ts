import type { ErrorRequestHandler, Request, RequestHandler } from 'express';
import { secretIn } from '../../access/authenticator.js';
import { type Fault, ServiceError, toFault } from '../../common/errors.js';
import { FAULTS } from '../../common/faults.js';
import type { Client } from '../../jobs/client.js';
import { Exchange } from './exchange.js';
import type { Services } from './services.js';

const RETRY_AFTER_SECONDS = 5;

export type Endpoint = [RequestHandler, RequestHandler, ErrorRequestHandler];

/** Basic's challenge makes a browser open its own prompt, which a page that asks for the token itself does not want. */
function challengesFor({ headers }: Request): string[] {
  const schemes = headers['x-requested-with'] === 'fetch' ? ['Bearer'] : ['Basic', 'Bearer'];
  return schemes.map((scheme) => `${scheme} realm="dockwps"`);
}

/** The middleware of a route: it lets the caller in, runs `answer`, and has `refuse` word whatever either throws. */
export function endpoint(
  services: Services,
  answer: (exchange: Exchange) => void | Promise<void>,
  refuse: (exchange: Exchange, fault: Fault) => void | Promise<void>,
): Endpoint {
  const { authenticator, originPolicy, log } = services;
  const authenticate: RequestHandler = (request, response, next) => {
    const exchange = new Exchange(request, response, services);
    response.locals.dockwps = exchange;
    const admit = (client: Client): void => {
      exchange.client = { ...client, baseUrl: () => exchange.baseUrl };
      next();
    };
    const client = authenticator.identify(originPolicy.addressOf(request), secretIn(request.headers.authorization));
    return client instanceof Promise ? client.then(admit) : admit(client);
  };
  const respond: RequestHandler = async (_request, { locals }) => {
    await answer(locals.dockwps);
    await locals.dockwps.release();
  };
  const fail: ErrorRequestHandler = async (error, request, response, _next) => {
    const exchange: Exchange = response.locals.dockwps;
    try {
      if (response.headersSent || response.destroyed) return void response.destroy();
      if (!(error instanceof ServiceError)) log.error('a request failed', { error });
      const fault = toFault(error);
      const { retry, status } = FAULTS[fault.code];
      services.onRefusal(fault.code);
      if (retry !== 'never' && status !== 500) response.setHeader('retry-after', RETRY_AFTER_SECONDS);
      if (status === 401) response.setHeader('www-authenticate', challengesFor(request));
      await refuse(exchange, fault);
    } finally {
      await exchange.release();
    }
  };
  return [authenticate, respond, fail];
}
