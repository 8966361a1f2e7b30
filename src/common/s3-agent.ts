import { type ClientRequest, Agent as HttpAgent, type RequestOptions } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { isIPv6 } from 'node:net';
import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { hasProxy, PATIENT_CONNECT, proxyFor } from './proxy.js';

/**
 * A download holds its socket for as long as its caller reads. With the SDK's limit of 50, any further request would
 * time out in the queue as if the store were down. `--max-connections` limits the downloads.
 */
const OPTIONS = { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY, ...PATIENT_CONNECT };

/** How Node hands a request to an agent, which its types leave out. */
type RequestTaker = HttpAgent & { addRequest(request: ClientRequest, options: object): void };

/** What makes the S3 client's connections of one protocol. */
export function s3Agent(protocol: 'http' | 'https'): HttpAgent {
  const direct = protocol === 'https' ? new HttpsAgent(OPTIONS) : new HttpAgent(OPTIONS);
  return hasProxy() ? new ProxyChooser(`${protocol}:`, direct) : direct;
}

/** Chooses for each request, since only the SDK knows the store's host. */
class ProxyChooser extends HttpAgent {
  private proxied?: HttpAgent;
  readonly defaultPort: number;

  constructor(
    readonly protocol: string,
    private readonly direct: HttpAgent,
  ) {
    super(OPTIONS);
    this.defaultPort = protocol === 'https:' ? 443 : 80;
  }

  /** It must not wait: a proxy's agent rewrites the request's first line, which the SDK is about to send. */
  addRequest(request: ClientRequest, options: RequestOptions): void {
    const host = options.host ?? '';
    const secureEndpoint = this.protocol === 'https:';
    const proxy = proxyFor(new URL(`${this.protocol}//${isIPv6(host) ? `[${host}]` : host}:${options.port}`));
    if (!proxy) {
      (this.direct as RequestTaker).addRequest(request, options);
      return;
    }
    this.proxied ??= secureEndpoint ? new HttpsProxyAgent(proxy, OPTIONS) : new HttpProxyAgent(proxy, OPTIONS);
    (this.proxied as RequestTaker).addRequest(request, {
      ...options,
      secureEndpoint,
      // The tunnel's agent forgets a host that is an address, and would check the certificate for localhost.
      checkServerIdentity: (_name: string, certificate: PeerCertificate) => checkServerIdentity(host, certificate),
    });
  }

  override destroy(): void {
    this.direct.destroy();
    this.proxied?.destroy();
  }
}
