import { fromBase64 } from './base64.js';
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

export async function request(path: string, options?: RequestInit): Promise<Response> {
  const response = await fetch(absolute(path), options).catch(() => {
    throw new ApiError('The server does not answer.', 0);
  });
  if (response.ok) return response;
  const problem: Partial<Fault> = await response.json().catch(() => ({}));
  throw new ApiError(problem.detail ?? `The server answered ${response.status}.`, response.status, problem.locator);
}

export async function getJson<T>(path: string): Promise<T> {
  return (await request(path, { headers: { accept: 'application/json' } })).json();
}

/** Also of a data URL, which the page's policy keeps fetch from opening. */
export async function open(url: string): Promise<Response> {
  if (!url.startsWith('data:')) return request(url);
  return new Response(fromBase64(url.slice(url.indexOf(',') + 1)));
}

/** The start of a text. A result can have gigabytes, so the rest is never downloaded. */
export async function readStart(url: string, maxBytes: number): Promise<{ text: string; isWhole: boolean }> {
  const reader = (await open(url)).body?.getReader();
  const decoder = new TextDecoder();
  let text = '';
  for (let room = maxBytes; reader; ) {
    const { value } = await reader.read();
    if (!value) break;
    text += decoder.decode(value.subarray(0, room), { stream: true });
    room -= value.length;
    if (room < 0) {
      await reader.cancel();
      return { text, isWhole: false };
    }
  }
  return { text, isWhole: true };
}

export async function readWhole(url: string, maxMebibytes: number): Promise<string> {
  const { text, isWhole } = await readStart(url, maxMebibytes * 2 ** 20);
  if (!isWhole) throw new Error(`It has more than ${maxMebibytes} MiB, too much to show here. Download it instead.`);
  return text;
}
