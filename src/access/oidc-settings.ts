import { type ClaimRule, readClaimRule } from './claim-rule.js';

export interface OidcSettings {
  oidcIssuer?: string;
  oidcAudience?: string;
  oidcDeployClaim?: string;
}

export interface Oidc {
  /** With no slash at the end. The issuer's discovery document has its exact name. */
  issuer: string;
  audience: string;
  deployClaim?: ClaimRule;
}

/** Gives nothing if sign-in is off, and throws for settings that would make it unsafe. */
export function readOidcSettings({ oidcIssuer, oidcAudience, oidcDeployClaim }: OidcSettings): Oidc | undefined {
  if (!oidcIssuer && oidcAudience === undefined) return undefined;
  if (!oidcIssuer) throw new Error('--oidc-audience needs --oidc-issuer.');
  if (!oidcAudience)
    throw new Error("--oidc-issuer needs --oidc-audience, or the issuer's tokens for other services would work here.");
  const url = new URL(oidcIssuer);
  if (url.username || url.password) throw new Error('--oidc-issuer: expected a URL with no user name or password');
  if (url.protocol !== 'https:' && !isLoopback(url))
    throw new Error('--oidc-issuer: expected an https URL, since plain http is safe only on loopback');
  const deployClaim = oidcDeployClaim === undefined ? undefined : readClaimRule(oidcDeployClaim, '--oidc-deploy-claim');
  return { issuer: normalised(url), audience: oidcAudience, deployClaim };
}

/** Whether a name is the issuer's, but for what reading the setting changes, such as a slash at the end. */
export function namesIssuer(name: unknown, issuer: string): name is string {
  return typeof name === 'string' && name.length <= 2048 && URL.canParse(name) && normalised(new URL(name)) === issuer;
}

/** Names under localhost do not count, since a resolver may send them anywhere. */
export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

function normalised({ href }: URL): string {
  return href.replace(/(?<!\/)\/+$/, '');
}
