import { quote } from '../common/errors.js';

/** A value that one of a JWT's claims must have. */
export interface ClaimRule {
  /** A claim's name, or names joined by dots. */
  path: string;
  value: string;
}

/** The first "=" divides, since a value such as an LDAP group has more of them. */
export function readClaimRule(text: string, label: string): ClaimRule {
  const [, path, value] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (path && value) return { path, value };
  throw new Error(`${label}: expected CLAIM=VALUE, such as scope=deploy, found ${quote(text)}`);
}

export function satisfies(claims: unknown, { path, value }: ClaimRule): boolean {
  if (typeof claims !== 'object' || !claims) return false;
  // A name may hold dots itself, as a URL does, so the path is not split at them.
  return Object.entries(claims).some(([name, claim]) =>
    name === path
      ? holds(claim, value)
      : path.startsWith(`${name}.`) && satisfies(claim, { path: path.slice(name.length + 1), value }),
  );
}

function holds(claim: unknown, value: string): boolean {
  if (typeof claim === 'string' && claim.split(' ').includes(value)) return true;
  return [claim].flat().some((each) => typeof each !== 'object' && String(each) === value);
}
