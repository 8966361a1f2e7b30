import { keyOf } from './stored.js';

export interface Access {
  /** Empty after signing out, and absent before signing in. */
  token?: string;
  /** Set while the page must ask for a token. */
  asks?: { reason?: string };
}

const listeners = new Set<() => void>();
let access: Access = { token: keptToken() };

/** The tab's own storage lets a reload stay signed in, and ends with the tab. */
function keptToken(): string | undefined {
  try {
    return sessionStorage.getItem(keyOf('token')) ?? undefined;
  } catch {
    return undefined;
  }
}

export const currentAccess = (): Access => access;

export function setAccess(next: Access): void {
  access = next;
  try {
    if (next.token !== undefined) sessionStorage.setItem(keyOf('token'), next.token);
  } catch {
    // Without storage, a reload asks again.
  }
  for (const listener of listeners) listener();
}

export function onAccessChange(listener: () => void): () => void {
  listeners.add(listener);
  return () => void listeners.delete(listener);
}

/**
 * `x-requested-with` has the server leave out the challenge that opens the browser's own prompt. After signing out, an
 * empty token keeps the browser from sending a password that it remembers from that prompt.
 */
export function accessHeaders(url: string, token = access.token): Record<string, string> {
  if (new URL(url).origin !== location.origin) return {};
  return { 'x-requested-with': 'fetch', ...(token !== undefined && { authorization: `Bearer ${token}` }) };
}
