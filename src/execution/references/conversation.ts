import { unescape as decodePercents } from 'node:querystring';
import { pipeline, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import type { CookieJar } from 'tough-cookie';
import type { Dispatcher } from 'undici';
import type { DataBlob } from '../../blob/blob.js';
import { errorCode, quote } from '../../common/errors.js';
import { retry } from '../../common/retry.js';
import { Refusal } from './address-policy.js';
import { urlIn } from './answer.js';
import { excerptOf, HEAD_BYTES } from './excerpt.js';
import type { GuardedClient } from './guarded-client.js';

const MOST_REDIRECTS = 10;
const RETRIES = 3;
const FIRST_PAUSE_SECONDS = 0.5;
const LONGEST_PAUSE_SECONDS = 60;
/** A caller's other headers may hold secrets, which are for the first server alone. */
const PUBLIC_HEADERS = /^(accept|content-type|user-agent|range$|prefer$|dockwps-(job|depth)$)/;

export interface Outgoing {
  url: URL;
  method: 'GET' | 'POST' | 'DELETE';
  body?: DataBlob;
}

export interface Incoming extends Pick<Dispatcher.ResponseData, 'statusCode' | 'headers'> {
  /** Where the answer came from, after redirects. */
  url: URL;
  body: Readable;
  /** Set if a 301 or 302 turned a POST into a GET. */
  lostBody?: boolean;
}

/** A server's answer that it cannot serve the request just now. */
class Busy extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly pauseSeconds?: number,
  ) {
    super(message);
  }
}

/** The requests for one reference or callback, which share their headers, credentials and cookies. */
export class Conversation {
  /** By origin, from the URLs that had a user name or a password. */
  private readonly logins = new Map<string, string>();
  /** By port, which cookies know nothing of, though another port is another server. */
  private readonly jars = new Map<string, CookieJar>();

  constructor(
    private readonly client: GuardedClient,
    private readonly first: URL,
    private readonly headers: Record<string, string>,
    private readonly signal: AbortSignal,
  ) {}

  /** Follows redirects as curl does, and tries again while a server is busy. */
  fetch(request: Outgoing): Promise<Incoming> {
    return this.follow(request, (next) => this.sendPatiently(next), false);
  }

  /** The body must arrive, so each redirect is posted to again. */
  async deliver(body: DataBlob): Promise<void> {
    (await this.follow({ url: this.first, method: 'POST', body }, (next) => this.send(next), true)).body.destroy();
  }

  private async follow(
    request: Outgoing,
    send: (request: Outgoing) => Promise<Incoming>,
    keepsPost: boolean,
  ): Promise<Incoming> {
    let next = request;
    let lostBody = false;
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const response = await send(next);
      const { statusCode, headers, body } = response;
      if (statusCode < 300) return { ...response, lostBody };
      body.destroy();
      if (keepsPost && statusCode === 303) throw new Refusal('the server answered HTTP 303, which asks for a GET');
      const url = httpUrl(urlIn(headers.location), next.url);
      const staysAsItIs = keepsPost || statusCode >= 307;
      lostBody ||= !!next.body && !staysAsItIs && statusCode !== 303;
      next = staysAsItIs ? { ...next, url } : { url, method: 'GET' };
    }
    throw new Error(`it redirects more than ${MOST_REDIRECTS} times`);
  }

  private sendPatiently(request: Outgoing): Promise<Incoming> {
    let failures = 0;
    const when = async (error: unknown): Promise<boolean> => {
      if (failures === RETRIES || !mayRepeat(request, error)) return false;
      const asked = error instanceof Busy ? error.pauseSeconds : undefined;
      const seconds = asked ?? FIRST_PAUSE_SECONDS * 2 ** failures;
      failures++;
      return (
        seconds <= LONGEST_PAUSE_SECONDS && sleep(seconds * 1000, true, { signal: this.signal }).catch(() => false)
      );
    };
    return retry(() => this.send(request), { when, pauseMs: 0, signal: this.signal });
  }

  /** Gives a success or a redirect. */
  private async send(request: Outgoing): Promise<Incoming> {
    const { url, method, body } = request;
    const headers = await this.headersFor(request);
    const sent = { method, headers, signal: this.signal, body: body && Readable.from(body.chunks()) };
    const response = { ...(await this.client.request(url, sent)), url };
    response.body.on('error', () => {});
    await this.keepCookies(response);
    const { statusCode } = response;
    const isRedirect = [301, 302, 303, 307, 308].includes(statusCode) && typeof response.headers.location === 'string';
    if (statusCode < 300 || isRedirect) return response;
    throw await failureOf(response);
  }

  private async headersFor({ url, body }: Outgoing): Promise<Record<string, string>> {
    if (url.username || url.password) {
      const pair = `${decodePercents(url.username)}:${decodePercents(url.password)}`;
      this.logins.set(url.origin, `Basic ${Buffer.from(pair).toString('base64')}`);
    }
    const isHome = url.origin === this.first.origin;
    const own = Object.fromEntries(
      Object.entries(this.headers).filter(([name]) => isHome || PUBLIC_HEADERS.test(name)),
    );
    const authorization = this.logins.get(url.origin);
    const cookie = [own.cookie, await this.jars.get(url.port)?.getCookieString(url.href)].filter(Boolean).join('; ');
    return {
      ...(authorization && { authorization }),
      ...own,
      ...(cookie && { cookie }),
      ...(body && { 'content-length': String(body.size) }),
    };
  }

  private async keepCookies({ url, headers }: Incoming): Promise<void> {
    for (const cookie of [headers['set-cookie'] ?? []].flat()) {
      const jar = this.jars.get(url.port) ?? new (await import('tough-cookie')).CookieJar();
      this.jars.set(url.port, jar);
      await jar.setCookie(cookie, url.href, { ignoreError: true });
    }
  }
}

export function httpUrl(href: string, base?: URL): URL {
  const url = URL.canParse(href, base?.href) ? new URL(href, base) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new Error('only http and https URLs are fetched');
  return url;
}

export function decompressed({ body, headers }: Incoming): Readable {
  const encoding = String(headers['content-encoding']);
  if (/zstd|compress|(gzip|deflate|br)\s*,\s*(gzip|deflate|br)/i.test(encoding))
    throw new Error(`the answer has the Content-Encoding ${quote(encoding)}, which this server cannot undo`);
  const decoder = /gzip|deflate/i.test(encoding) ? createUnzip() : /^br$/i.test(encoding) && createBrotliDecompress();
  return decoder ? pipeline(body, decoder, () => {}) : body;
}

/** A POST may have had an effect, unless the server says that it turned it away. */
function mayRepeat({ method }: Outgoing, error: unknown): boolean {
  if (error instanceof Busy) return method === 'GET' || error.status === 429 || error.status === 503;
  return method === 'GET' && /^(UND_ERR_SOCKET|ECONNRESET|EPIPE|EAI_AGAIN)$/.test(errorCode(error) ?? '');
}

async function failureOf(response: Incoming): Promise<Error> {
  const { statusCode } = response;
  const pause = secondsIn(response.headers['retry-after']);
  const wait = pause && pause > LONGEST_PAUSE_SECONDS ? ` and asks for a wait of ${Math.ceil(pause)} s` : '';
  const message = `the server answered HTTP ${statusCode}${wait}${excerptOf(await startOf(response))}`;
  if ([408, 429, 502, 503, 504].includes(statusCode)) return new Busy(message, statusCode, pause);
  return statusCode >= 400 && statusCode < 500 ? new Refusal(message) : new Error(message);
}

/** Retry-After holds seconds or a date. */
function secondsIn(header: string | string[] | undefined): number | undefined {
  const text = String(header).trim();
  const seconds = /^\d+$/.test(text) ? Number(text) : (Date.parse(text) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

async function startOf(response: Incoming): Promise<Buffer> {
  let start = Buffer.alloc(0);
  try {
    for await (const chunk of decompressed(response)) {
      start = Buffer.concat([start, chunk]);
      if (start.length >= HEAD_BYTES) break;
    }
  } catch {
    // The status is the failure, whatever becomes of its explanation.
  }
  response.body.destroy();
  return start;
}
