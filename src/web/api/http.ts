import { fromBase64 } from './base64.js';
import { accessHeaders, currentAccess, setAccess } from './token.js';
import type { Fault } from './types.js';

export class ApiError extends Error implements Fault {
  constructor(
    readonly detail: string,
    /** 0 when the server did not answer. */
    readonly status: number,
    readonly locator?: string,
  ) {
    super(detail);
  }
}

export const hasStatus = (error: unknown, status: number): boolean =>
  error instanceof ApiError && error.status === status;

export function faultOf(error: unknown): Fault {
  return error instanceof ApiError ? error : { detail: error instanceof Error ? error.message : String(error) };
}

/** Resolved against the page without its credentials, which fetch would refuse and a snippet would leak. */
export const absolute = (path: string): string => new URL(path, location.origin + location.pathname).href;

/** Whether only the page can fetch this, and not a link or an image. */
export const needsToken = (url: string): boolean => !!currentAccess().token && !url.startsWith('data:');

type Options = Omit<RequestInit, 'headers'> & { headers?: Record<string, string> };

/** With `trial`, that token is sent in place of the page's own. */
export async function request(path: string, options: Options = {}, trial?: string): Promise<Response> {
  const url = absolute(path);
  const access = currentAccess();
  const headers = { ...options.headers, ...accessHeaders(url, trial) };
  // Results that only a token may read must not stay in the browser's cache.
  const cache = access.token === undefined ? undefined : 'no-store';
  const response = await fetch(url, { ...options, headers, cache }).catch(() => {
    throw new ApiError('The server does not answer.', 0);
  });
  if (response.ok) return response;
  const problem: Partial<Fault> = await response.json().catch(() => ({}));
  // A late answer says nothing about a token that was entered since.
  if (response.status === 401 && trial === undefined && access === currentAccess() && !access.asks) {
    const reason = `The server no longer accepts your token. ${problem.detail ?? ''}`.trim();
    setAccess(access.token ? { token: '', asks: { reason } } : { ...access, asks: {} });
  }
  throw new ApiError(problem.detail ?? `The server answered ${response.status}.`, response.status, problem.locator);
}

export async function getJson<T>(path: string, headers?: Record<string, string>): Promise<T> {
  return (await request(path, { headers: { accept: 'application/json', ...headers } })).json();
}

/** Also of a data URL, which the page's policy keeps fetch from opening. */
export async function open(url: string): Promise<Response> {
  if (!url.startsWith('data:')) return request(url);
  return new Response(fromBase64(url.slice(url.indexOf(',') + 1)));
}
