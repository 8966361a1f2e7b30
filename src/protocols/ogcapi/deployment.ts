import { DataError, ServiceError } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import { decodeText } from '../../common/text.js';
import { type Deployed, LARGEST_PACKAGE, type Upload } from '../../deployment/deployer.js';
import { unreadable } from '../errors.js';
import { isAllowedOrigin } from '../http/cors.js';
import type { Exchange } from '../http/exchange.js';
import { SANDBOX_HEADERS, sendBytes } from '../http/send.js';
import { parametersOf } from './paging.js';
import { summaryOf } from './processes.js';
import { sendJson } from './wire.js';

/** Why this caller may not deploy, if it may not. Deploying runs the caller's own code, so someone must vouch for it. */
export function deployRefusal({ services, client, request }: Exchange): string | undefined {
  if (!services.settings.allowDeploy) return 'This server takes no deployments (--allow-deploy).';
  if (client.owner !== undefined) return client.mayDeploy ? undefined : 'This token may not deploy processes.';
  const { origin } = request.headers;
  return services.originPolicy.isLocalOnly(request) && (!origin || isAllowedOrigin(origin, []))
    ? undefined
    : 'Deploying needs a token, since the caller may be on another machine or site.';
}

function checkRight(exchange: Exchange): void {
  const refusal = deployRefusal(exchange);
  if (refusal) throw new ServiceError('forbidden', refusal);
}

async function uploadOf(exchange: Exchange): Promise<Upload> {
  checkRight(exchange);
  const error = (): Error =>
    new ServiceError('sizeExceeded', `A deployed process may have ${formatSize(LARGEST_PACKAGE)} at most.`);
  const blob = await exchange.scratch.collect(exchange.body(), { bytes: LARGEST_PACKAGE, error });
  const body = await blob
    .bytes()
    .then(decodeText)
    .then((text) => (text.includes('\0') ? Promise.reject(new DataError('it has a NUL character')) : text))
    .catch((failure) => unreadable(failure, 'request'));
  return {
    body,
    mediaType: exchange.request.headers['content-type'] ?? '',
    baseUrl: exchange.baseUrl,
    main: parametersOf(exchange).get('w') || undefined,
  };
}

async function sendDeployed(exchange: Exchange, { definition, warnings }: Deployed, status: number): Promise<void> {
  const { services, response, baseUrl } = exchange;
  const id = services.catalogue.publishedId(definition);
  await services.untilOffered(definition);
  if (status === 201) response.setHeader('location', `${baseUrl}/ogcapi/processes/${encodeURIComponent(id)}`);
  sendJson(response, { ...(await summaryOf({ id, definition }, exchange)), warnings }, status);
}

export async function deployProcess(exchange: Exchange): Promise<void> {
  await sendDeployed(exchange, await exchange.services.deployer.deploy(await uploadOf(exchange), exchange.client), 201);
}

export async function replaceProcess(exchange: Exchange, id: string): Promise<void> {
  await sendDeployed(
    exchange,
    await exchange.services.deployer.replace(id, await uploadOf(exchange), exchange.client),
    200,
  );
}

export async function undeployProcess(exchange: Exchange, id: string): Promise<void> {
  checkRight(exchange);
  await exchange.services.deployer.undeploy(id, exchange.client);
  exchange.response.status(204).end();
}

export function showPackage(exchange: Exchange, id: string): void {
  const { services, client, response } = exchange;
  if (client.owner === undefined) checkRight(exchange);
  const { media_type: mediaType, body } = services.deployer.packageOf(id, client);
  sendBytes(response.set(SANDBOX_HEADERS), 200, mediaType.replace(/;\s*charset=[^;]*/i, ''), body ?? '');
}
