import { unwatchFile, watchFile } from 'node:fs';
import { messageOf, ServiceError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { Client } from '../jobs/client.js';
import { type OidcSettings, readOidcSettings } from './oidc-settings.js';
import type { OidcVerifier } from './oidc-verifier.js';
import { hashOf, readTokens, type Token } from './token-file.js';

const WATCH_MS = 500;
const MINUTE_MS = 60_000;
const JWT = /^[\w-]+\.[\w-]+\.[\w-]*$/;
/** A JWT is parsed on the event loop, and MessagePack-RPC could bring one as large as a request. */
const LONGEST_JWT = 64 * 1024;

export interface AccessSettings extends OidcSettings {
  tokens?: string;
}

/** Lets callers in: all of them, or with a token file or an issuer those who have a token and are within its rate. */
export class Authenticator {
  private byHash = new Map<string, Token>();
  private readonly buckets = new Map<string, { left: number; at: number }>();
  private readonly file?: string;
  private readonly verifier?: Promise<OidcVerifier>;

  constructor(
    settings: AccessSettings,
    private readonly log: Logger,
  ) {
    const oidc = readOidcSettings(settings);
    this.file = settings.tokens;
    if (this.file) {
      this.load(this.file);
      watchFile(this.file, { interval: WATCH_MS, persistent: false }, this.reload);
    }
    // Only a server with an issuer spends the time to load jose.
    this.verifier = oidc && import('./oidc-verifier.js').then(({ OidcVerifier }) => new OidcVerifier(oidc, log));
    this.verifier?.catch((error: unknown) => log.error('sign-in cannot start', { error }));
  }

  /** Throws or rejects if the caller is not let in. Only a JWT gives a promise, so that no other caller waits. */
  identify(address: string, secret?: string): Client | Promise<Client> {
    if (!this.file && !this.verifier) return { key: address };
    if (!secret)
      throw new ServiceError(
        'unauthorized',
        "This server needs a token, as Bearer, as the password of HTTP Basic, or by MessagePack-RPC's authenticate.",
      );
    const token = this.byHash.get(hashOf(secret));
    if (!token) return this.identifyByIssuer(secret);
    const { name, processes, concurrency, deploy = false } = token;
    this.spend(token);
    return { owner: name, key: `token ${name}`, processes, concurrency, mayDeploy: deploy };
  }

  close(): void {
    if (this.file) unwatchFile(this.file, this.reload);
    this.verifier?.then((verifier) => verifier.close()).catch(() => {});
  }

  private identifyByIssuer(secret: string): Promise<Client> {
    if (!this.verifier) throw new ServiceError('unauthorized', 'The token is not known. It may have been revoked.');
    if (secret.length > LONGEST_JWT || !JWT.test(secret))
      throw new ServiceError('unauthorized', 'The token is not known, and is not a signed JWT of at most 64 KiB.');
    return this.verifier.then((verifier) => verifier.identify(secret));
  }

  private readonly reload = (): void => {
    try {
      this.load(this.file as string);
    } catch (error) {
      this.log.error(`${messageOf(error)} (the last good tokens stay)`);
    }
  };

  private load(file: string): void {
    this.byHash = new Map(readTokens(file).map((token) => [token.sha256, token]));
    this.log.info('tokens loaded', { count: this.byHash.size });
  }

  /** A token bucket: a minute's requests may come at once, and it refills evenly. */
  private spend({ name, rate }: Token): void {
    if (!rate) return;
    const at = performance.now();
    const bucket = this.buckets.get(name);
    const left = bucket ? Math.min(rate, bucket.left + ((at - bucket.at) * rate) / MINUTE_MS) : rate;
    if (left < 1)
      throw new ServiceError('tooManyRequests', `This token is past its rate of ${rate} requests a minute.`);
    this.buckets.set(name, { left: left - 1, at });
  }
}

/** The token in an Authorization header. With Basic it is the password or, if that is empty, the user name. */
export function secretIn(authorization = ''): string | undefined {
  const [, scheme, value = ''] = /^(bearer|basic) +(\S+) *$/i.exec(authorization) ?? [];
  if (scheme?.toLowerCase() !== 'basic') return value || undefined;
  const [, user, password] = /^([^:]*):?(.*)$/s.exec(Buffer.from(value, 'base64').toString()) ?? [];
  return password || user;
}
