import { decodeJwt, decodeProtectedHeader, errors, type JWTPayload, jwtVerify } from 'jose';
import { quote, ServiceError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { Client } from '../jobs/client.js';
import { satisfies } from './claim-rule.js';
import type { Published } from './discovery.js';
import { IssuerKeys, issuerUnavailable } from './issuer-keys.js';
import { namesIssuer, type Oidc } from './oidc-settings.js';

/** None with a shared secret, for which a published key could be passed off. */
const ALGORITHMS = 'RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519'.split(' ');
const CLOCK_TOLERANCE_SECONDS = 30;
/** OpenID Connect allows 255 characters. It is stored and logged, so it may have no control characters. */
const SUBJECT = /^[^\p{Cc}\p{Cs}]{1,255}$/u;
const MALFORMED = 'The token is not a well-formed JWT.';

/** Says who has sent an issuer's JWT. No message holds any part of a token. */
export class OidcVerifier {
  private readonly keys: IssuerKeys;

  constructor(
    private readonly oidc: Oidc,
    log: Logger,
  ) {
    this.keys = new IssuerKeys(oidc.issuer, log);
    // Now, so that a wrong issuer shows in the log before the first caller comes.
    void this.keys.refresh();
  }

  async identify(jwt: string): Promise<Client> {
    const claims = await this.claimsOf(jwt).catch((error: unknown) => {
      if (error instanceof ServiceError) throw error;
      if (error instanceof errors.JWKSNoMatchingKey && this.keys.isDown) throw issuerUnavailable();
      throw refusal(this.causeOf(error));
    });
    if (typeof claims.sub !== 'string' || !SUBJECT.test(claims.sub))
      throw refusal('The token\'s "sub" claim is not valid.');
    // No name in a token file has a colon.
    const owner = `oidc:${claims.sub}`;
    const { deployClaim } = this.oidc;
    return { owner, key: owner, mayDeploy: !!deployClaim && satisfies(claims, deployClaim) };
  }

  close(): void {
    this.keys.close();
  }

  private async claimsOf(jwt: string): Promise<JWTPayload> {
    this.screen(jwt);
    const published = await this.keys.current();
    try {
      return await this.verify(jwt, published);
    } catch (error) {
      // A new key shows as a bad signature if the issuer gives its keys no ids, or uses an id again.
      if (!(error instanceof errors.JWKSNoMatchingKey || isBadSignature(error))) throw error;
      await this.keys.refresh();
      const renewed = await this.keys.current();
      if (renewed === published) throw error;
      return this.verify(jwt, renewed);
    }
  }

  /** Refuses what no key could make valid, so that it causes no fetch and is told the real cause. */
  private screen(jwt: string): void {
    const { alg = '', iss } = unverified(jwt);
    if (!ALGORITHMS.includes(alg))
      throw refusal("The token's algorithm is not accepted. It must be signed by RSA, ECDSA or Ed25519.");
    if (!namesIssuer(iss, this.oidc.issuer)) throw refusal(this.wrongIssuer);
  }

  private async verify(jwt: string, { issuer, keys }: Published): Promise<JWTPayload> {
    const options = {
      issuer,
      audience: this.oidc.audience,
      algorithms: ALGORITHMS,
      requiredClaims: ['exp', 'sub'],
      clockTolerance: CLOCK_TOLERANCE_SECONDS,
    };
    try {
      return (await jwtVerify(jwt, keys, options)).payload;
    } catch (error) {
      if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
      for await (const key of error) {
        const verified = await jwtVerify(jwt, key, options).catch((failure: unknown) => {
          if (!isBadSignature(failure)) throw failure;
        });
        if (verified) return verified.payload;
      }
      throw new errors.JWSSignatureVerificationFailed();
    }
  }

  private get wrongIssuer(): string {
    return `The token is from another issuer than ${quote(this.oidc.issuer)}.`;
  }

  private causeOf(error: unknown): string {
    if (error instanceof errors.JWTExpired) return 'The token has expired.';
    if (error instanceof errors.JWKSNoMatchingKey) return "The token is signed with a key that is not the issuer's.";
    if (isBadSignature(error)) return "The token's signature is not valid.";
    if (error instanceof errors.JWSInvalid || error instanceof errors.JWTInvalid) return MALFORMED;
    if (!(error instanceof errors.JWTClaimValidationFailed))
      return 'The token has a header or a key that is not supported.';
    const { claim, reason } = error;
    if (claim === 'iss') return this.wrongIssuer;
    if (claim === 'aud') return `The token is not for the audience ${quote(this.oidc.audience)}.`;
    if (reason === 'missing') return `The token has no "${claim}" claim.`;
    if (claim === 'nbf' && reason === 'check_failed') return 'The token is not valid yet.';
    return `The token's "${claim}" claim is not valid.`;
  }
}

function unverified(jwt: string): { alg?: string; iss?: unknown } {
  try {
    return { alg: decodeProtectedHeader(jwt).alg, iss: decodeJwt(jwt).iss };
  } catch {
    throw refusal(MALFORMED);
  }
}

function isBadSignature(error: unknown): boolean {
  return error instanceof errors.JWSSignatureVerificationFailed;
}

function refusal(cause: string): ServiceError {
  return new ServiceError('unauthorized', cause);
}
