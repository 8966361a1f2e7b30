import { createHash, randomBytes } from 'node:crypto';
import { chmodSync, chownSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { readConfigFile } from '../common/config-file.js';
import { count, filled } from '../process/schema-parts.js';

export const tokenSchema = z.strictObject({
  name: z.string().regex(/^[\w.@-]{1,100}$/, 'expected a name of letters, digits and "_.@-"'),
  sha256: z.string().regex(/^[\da-f]{64}$/, 'expected 64 hexadecimal digits'),
  processes: z.array(filled).optional(),
  /** Requests in a minute. */
  rate: count.optional(),
  concurrency: count.optional(),
  deploy: z.boolean().optional(),
});

export type Token = z.output<typeof tokenSchema>;

export function newSecret(): string {
  return `dwps_${randomBytes(32).toString('base64url')}`;
}

/** A secret has 256 random bits, so a fast hash protects it as well as a slow one. */
export function hashOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}

export function checked<T>(schema: z.ZodType<T>, value: unknown): T {
  const { data, error } = schema.safeParse(value);
  if (error) throw new Error(error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '));
  return data;
}

export function readTokens(file: string): Token[] {
  return readConfigFile(file, (json) => checked(z.object({ tokens: z.array(tokenSchema) }), json).tokens);
}

/** Replaces the file by renaming, since a server may be reading it, and keeps its owner and mode. */
export function writeTokens(file: string, tokens: Token[]): void {
  const before = statSync(file, { throwIfNoEntry: false });
  const draft = `${file}.${process.pid}`;
  writeFileSync(draft, `${JSON.stringify({ tokens }, null, 2)}\n`, { mode: 0o600, flush: true });
  if (before) chmodSync(draft, before.mode);
  if (before && process.getuid?.() === 0) chownSync(draft, before.uid, before.gid);
  renameSync(draft, file);
}
