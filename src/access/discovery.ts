import { createLocalJWKSet, type JSONWebKeySet } from 'jose';
import { Agent, request } from 'undici';
import { errorCode, messageOf, quote } from '../common/errors.js';
import { stringOf } from '../common/json.js';
import { ProxyDispatcher } from '../common/proxy-dispatcher.js';
import { isLoopback, namesIssuer } from './oidc-settings.js';

const TIMEOUT_MS = 5000;
const LARGEST_DOCUMENT = 1024 * 1024;

/** What an issuer publishes for checking its tokens. */
export interface Published {
  /** Exactly as its tokens have it. */
  issuer: string;
  keys: ReturnType<typeof createLocalJWKSet>;
}

/** Reads the issuer's discovery document, and then the keys that it points to. */
export async function discover(issuer: string, signal: AbortSignal): Promise<Published> {
  const source = new URL(`${issuer}/.well-known/openid-configuration`);
  const { issuer: name, jwks_uri: location } = await fetchJson(source, signal);
  if (!namesIssuer(name, issuer)) throw new Error(`${source} names another issuer, ${quote(stringOf(name))}`);
  const url = typeof location === 'string' && URL.canParse(location) ? new URL(location) : undefined;
  if (!url || !(url.protocol === 'https:' || (url.protocol === source.protocol && isLoopback(url))))
    throw new Error(`${source} has no https URL as its jwks_uri`);
  const set = await fetchJson(url, signal);
  try {
    return { issuer: name, keys: createLocalJWKSet(set as unknown as JSONWebKeySet) };
  } catch {
    throw new Error(`${url} is no JSON Web Key Set`);
  }
}

/** Follows no redirect, which could lead to plain http. */
async function fetchJson(url: URL, signal: AbortSignal): Promise<Record<string, unknown>> {
  // Plain http is for loopback alone, and a proxy would take it off this machine.
  const dispatcher = url.protocol === 'https:' ? new ProxyDispatcher(TIMEOUT_MS) : new Agent();
  // Unlike a request's signal, this also fails a request that is still connecting.
  const end = (): void => void dispatcher.destroy().catch(() => {});
  const deadline = AbortSignal.timeout(TIMEOUT_MS);
  for (const each of [signal, deadline]) each.addEventListener('abort', end);
  try {
    signal.throwIfAborted();
    const headers = { accept: 'application/json, application/jwk-set+json', 'user-agent': 'dockwps' };
    const { statusCode, body } = await request(url, { dispatcher, headers });
    body.on('error', () => {});
    if (statusCode !== 200) throw new Error(`HTTP ${statusCode}`);
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of body) {
      size += chunk.length;
      if (size > LARGEST_DOCUMENT) throw new Error('it is larger than 1 MiB');
      chunks.push(chunk);
    }
    return JSON.parse(Buffer.concat(chunks).toString()) ?? {};
  } catch (error) {
    const reason = deadline.aborted ? `no answer in ${TIMEOUT_MS / 1000} s` : (errorCode(error) ?? messageOf(error));
    throw new Error(`${url} cannot be read: ${reason}`);
  } finally {
    for (const each of [signal, deadline]) each.removeEventListener('abort', end);
    end();
  }
}
