import type { IncomingMessage } from 'node:http';
import type { RequestHandler } from 'express';
import proxyAddress from 'proxy-addr';
import { messageOf, quote } from '../../common/errors.js';
import { isAllowedOrigin, isLoopbackHost } from './cors.js';
import { sendBytes } from './send.js';

export interface OriginSettings {
  host: string;
  publicUrl?: string;
  trustProxy: string[];
  corsOrigin: string[];
}

/** A link from another site may lead to these, since they start nothing. */
const HARMLESS_PATHS = /^\/($|\?|index\.html|results\/)/;

/** What a request's headers say of where it came from, as far as they may be believed. */
export class OriginPolicy {
  /** Where another application has mounted the server, by request. */
  readonly mountPaths = new WeakMap<IncomingMessage, string>();
  private readonly trusts?: (address: string, hop: number) => boolean;

  constructor(private readonly settings: OriginSettings) {
    const { trustProxy } = settings;
    try {
      if (trustProxy.length) this.trusts = proxyAddress.compile(trustProxy);
    } catch (error) {
      throw new Error(`--trust-proxy: expected an address, a range or "loopback" (${messageOf(error)})`);
    }
  }

  /** Refuses what a foreign web page has made a browser send. */
  readonly middleware: RequestHandler = (request, response, next) => {
    const refusal = this.refusal(request);
    if (refusal) sendBytes(response, 403, 'text/plain', `${refusal}\n`);
    else next();
  };

  /** Whether only this machine can have sent the request. */
  isLocalOnly(request: IncomingMessage): boolean {
    return this.isOnLoopback(request) && !this.settings.publicUrl && !this.trusts;
  }

  addressOf(request: IncomingMessage): string {
    return this.trusts ? proxyAddress(request, this.trusts) : (request.socket.remoteAddress ?? '');
  }

  /** The server's address as this caller knows it, with no slash at the end. */
  baseUrlOf(request: IncomingMessage): string {
    if (this.settings.publicUrl) return this.settings.publicUrl;
    const host = this.forwarded(request, 'host') ?? request.headers.host ?? '';
    const prefix = /^(\/[\w~-][\w.~-]*)*(?=\/?$)/.exec(this.forwarded(request, 'prefix') ?? '')?.[0] ?? '';
    const scheme = this.forwarded(request, 'proto') === 'https' || 'encrypted' in request.socket ? 'https' : 'http';
    const path = prefix + (this.mountPaths.get(request) ?? '');
    const isHost = /^[\w.\-:[\]]+$/.test(host) && URL.canParse(`http://${host}`);
    return `${scheme}://${isHost ? host : `localhost:${request.socket.localPort}`}${path}`;
  }

  /**
   * Why a request must be refused as one that a foreign web page made, if it must. Through a browser, such a page
   * can reach loopback and send a password that the browser remembers.
   */
  private refusal(request: IncomingMessage): string | undefined {
    const { host = 'localhost', origin, authorization = '', 'sec-fetch-site': site } = request.headers;
    const { publicUrl, corsOrigin } = this.settings;
    const onLoopback = this.isOnLoopback(request);
    const name = host.replace(/:\d*$/, '').toLowerCase();
    if (
      onLoopback &&
      !isLoopbackHost(name) &&
      !this.isFromProxy(request) &&
      !(publicUrl && name === new URL(publicUrl).hostname)
    ) {
      return `The Host ${quote(host)} is not this server's. Behind a proxy, set --public-url or --trust-proxy.`;
    }
    const hasPassword = /^basic /i.test(authorization);
    if (origin && (onLoopback || hasPassword)) {
      const isOwn = `${this.baseUrlOf(request)}/`.startsWith(`${origin}/`);
      return isOwn || isAllowedOrigin(origin, corsOrigin)
        ? undefined
        : `Pages of ${quote(origin)} may not call (--cors-origin).`;
    }
    const isForeign = site === 'cross-site' && !corsOrigin.includes('*') && !HARMLESS_PATHS.test(request.url ?? '');
    return isForeign && (this.isLocalOnly(request) || hasPassword)
      ? 'Pages of other sites may not call (--cors-origin).'
      : undefined;
  }

  /** An application that has mounted the server may listen anywhere, whatever --host says. A closed socket has no address. */
  private isOnLoopback({ socket }: IncomingMessage): boolean {
    return isLoopbackHost(this.settings.host) && (socket.destroyed || isLoopbackHost(socket.localAddress));
  }

  private isFromProxy({ socket }: IncomingMessage): boolean {
    return this.trusts?.(socket.remoteAddress ?? '', 0) ?? false;
  }

  /** The last value is the one that our own proxy wrote. */
  private forwarded(request: IncomingMessage, name: string): string | undefined {
    const header = this.isFromProxy(request) ? request.headers[`x-forwarded-${name}`] : undefined;
    return header?.toString().split(',').at(-1)?.trim();
  }
}
