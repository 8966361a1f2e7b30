import type { IncomingMessage } from 'node:http';
import proxyAddress from 'proxy-addr';
import { messageOf, quote } from '../../common/errors.js';
import { isAllowedOrigin, isLoopbackHost } from './cors.js';

export interface FrontSettings {
  host: string;
  publicUrl?: string;
  trustProxy: string[];
  corsOrigin: string[];
}

/** A link from another site may lead to these, since they start nothing. */
const HARMLESS_PATHS = /^\/($|\?|index\.html|results\/)/;

/** What a request's headers say of where it came from, as far as they may be believed. */
export class Front {
  /** Whether only this machine can reach the server. */
  readonly isLocalOnly: boolean;
  private readonly trusts?: (address: string, hop: number) => boolean;

  constructor(private readonly settings: FrontSettings) {
    const { host, publicUrl, trustProxy } = settings;
    this.isLocalOnly = isLoopbackHost(host) && !publicUrl && trustProxy.length === 0;
    try {
      if (trustProxy.length) this.trusts = proxyAddress.compile(trustProxy);
    } catch (error) {
      throw new Error(`--trust-proxy: expected an address, a range or "loopback" (${messageOf(error)})`);
    }
  }

  addressOf(request: IncomingMessage): string {
    return this.trusts ? proxyAddress(request, this.trusts) : (request.socket.remoteAddress ?? '');
  }

  /** The server's address as this caller knows it, with no slash at the end. */
  baseUrlOf(request: IncomingMessage): string {
    if (this.settings.publicUrl) return this.settings.publicUrl;
    const host = this.forwarded(request, 'host') ?? request.headers.host ?? '';
    const prefix = /^(\/[\w~-][\w.~-]*)*(?=\/?$)/.exec(this.forwarded(request, 'prefix') ?? '')?.[0] ?? '';
    const scheme = this.forwarded(request, 'proto') === 'https' ? 'https' : 'http';
    return `${scheme}://${/^[\w.\-:[\]]+$/.test(host) ? host : `localhost:${request.socket.localPort}`}${prefix}`;
  }

  /**
   * Why a request must be refused as one that a foreign web page made, if it must. A browser lends such a page its
   * place on this machine, and any password that it remembers.
   */
  objection(request: IncomingMessage): string | undefined {
    const { host = 'localhost', origin, authorization = '', 'sec-fetch-site': site } = request.headers;
    const { publicUrl, corsOrigin } = this.settings;
    const onLoopback = isLoopbackHost(this.settings.host);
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
    return isForeign && (this.isLocalOnly || hasPassword)
      ? 'Pages of other sites may not call (--cors-origin).'
      : undefined;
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
