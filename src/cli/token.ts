import { existsSync } from 'node:fs';
import { checked, hashOf, newSecret, readTokens, tokenSchema, writeTokens } from '../access/token-file.js';
import { quote } from '../common/errors.js';

export interface TokenFlags {
  process?: string[];
  rate?: string;
  concurrency?: string;
  deploy?: boolean;
}

/** Prints the secret, which is not kept anywhere. */
export function createToken(file: string, name: string, flags: TokenFlags): void {
  const { process: processes, rate, concurrency, deploy } = flags;
  const tokens = existsSync(file) ? readTokens(file) : [];
  if (tokens.some((token) => token.name === name))
    throw new Error(`There is a token ${quote(name)} already. Revoke it first.`);
  const secret = newSecret();
  const token = checked(tokenSchema, { name, sha256: hashOf(secret), processes, rate, concurrency, deploy });
  writeTokens(file, [...tokens, token]);
  console.error(`The token of ${name}, which cannot be shown again:`);
  console.log(secret);
}

export function listTokens(file: string): void {
  for (const { name, processes, rate = 'any', concurrency = 'any', deploy } of readTokens(file)) {
    const limits = `processes ${processes?.join(', ') ?? 'all'}; rate ${rate}; concurrency ${concurrency}`;
    console.log(`${name}: ${limits}${deploy ? '; may deploy' : ''}`);
  }
}

export function revokeToken(file: string, name: string): void {
  const tokens = readTokens(file);
  const others = tokens.filter((token) => token.name !== name);
  if (others.length === tokens.length) throw new Error(`There is no token ${quote(name)} in ${file}.`);
  writeTokens(file, others);
}
