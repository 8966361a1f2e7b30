import type { IncomingMessage, ServerResponse } from 'node:http';
import { Authenticator } from '../access/authenticator.js';
import type { Logger } from '../common/log.js';
import { withTimeout } from '../common/promises.js';
import { isLoopbackHost } from '../protocols/http/cors.js';
import { httpServerFor } from '../protocols/http/http-server.js';
import { OriginPolicy } from '../protocols/http/origin-policy.js';
import { sendBytes } from '../protocols/http/send.js';
import type { Services } from '../protocols/http/services.js';
import { MsgpackPorts } from '../protocols/rasc/msgpack-ports.js';
import { createRoutes } from '../protocols/routes.js';
import { loadTemplates } from '../protocols/wps/templates.js';
import type { BackEndName } from '../runtime/back-ends.js';
import { SubprocessPool } from '../subprocess/pool.js';
import type { Server } from './api.js';
import { closingOnFailure } from './app.js';
import { listen } from './listen.js';
import { type LongRunningApp, openLongRunning } from './long-running.js';
import { rehearse } from './rehearsal.js';
import type { Settings } from './setting-table.js';

const LAST_RESPONSES_MS = 5000;

/** It runs no jobs until it listens or its app is started, so that a port that is taken interrupts none. */
export async function openServer(
  settings: Settings,
  log: Logger,
  backEnd?: BackEndName,
): Promise<Server & { app: LongRunningApp }> {
  if (settings.allowDeploy && !settings.tokens && !settings.oidcIssuer && !isLoopbackHost(settings.host))
    throw new Error('--allow-deploy needs --tokens or --oidc-issuer, unless the server listens only on loopback.');
  const templates = await loadTemplates(settings.templates);
  const originPolicy = new OriginPolicy(settings);
  const authenticator = new Authenticator(settings, log);
  const app = await closingOnFailure(async () => authenticator.close(), openLongRunning(settings, log, backEnd));
  const services: Services = {
    ...{ ...app, templates, originPolicy, authenticator },
    jsonReaders: new SubprocessPool('protocols/ogcapi/read-subprocess.js', settings),
    callReaders: new SubprocessPool('protocols/rasc/read-subprocess.js', settings),
    onRefusal: (cause) => app.metrics.refused(cause),
    untilOffered: async (definition) => void (await (settings.database && app.imageOf(definition).catch(() => {}))),
    pools: () => app.runtime.status(),
    onDescribed: (titles) => app.warmer.onDescribed(titles),
  };
  app.warmer.rehearse = () => rehearse(services, settings);
  const routes = createRoutes(services);
  const server = httpServerFor(routes, settings);
  const msgpack = new MsgpackPorts(services);
  /** The ends of the responses that `handler` is writing, on connections that are not ours to close. */
  const responses = new Set<Promise<unknown>>();
  let isDrained = false;
  let closing: Promise<void> | undefined;
  let opening: Promise<unknown> | undefined;

  const open = async (port: number, host: string): Promise<string> => {
    // The origin policy reads it there.
    settings.host = host;
    const url = await listen(server, host, port, '--port');
    await msgpack.listen(host, settings.msgpack);
    return url;
  };
  const close = async (): Promise<void> => {
    await opening;
    const closed = new Promise((resolve) => server.close(resolve));
    msgpack.stopListening();
    await app.drain();
    isDrained = true;
    await msgpack.close();
    setImmediate(() => server.closeIdleConnections());
    await withTimeout(LAST_RESPONSES_MS, Promise.all([closed, ...responses]));
    server.closeAllConnections();
    services.jsonReaders.close();
    services.callReaders.close();
    authenticator.close();
    await app.close();
  };
  return {
    app,
    handler(request: IncomingMessage & { baseUrl?: string }, response: ServerResponse): void {
      const ended: Promise<unknown> = new Promise((resolve) => response.once('close', resolve));
      responses.add(ended);
      void ended.then(() => responses.delete(ended));
      originPolicy.mountPaths.set(request, request.baseUrl ?? '');
      if (isDrained) sendBytes(response, 503, 'text/plain', 'The server has stopped.\n');
      else routes(request, response);
    },
    async listen(port = settings.port, host = settings.host): Promise<string> {
      const opened = closing ? undefined : open(port, host);
      opening = opened?.catch(() => {});
      const url = await opened;
      if (closing || !url) throw new Error('The server is closed.');
      app.start();
      return url;
    },
    close({ force } = {}): Promise<void> {
      closing ??= close();
      if (force && !isDrained) void app.drain(true);
      return closing;
    },
  };
}
