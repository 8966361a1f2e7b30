import { z } from 'zod';
import { count, flag, number, pattern, seconds, size } from './schema-parts.js';

const pause = number(z.number().min(0).max(2_000_000));

/** The keys that only a resident program has. */
export const protocolKeys = {
  delimiterIn: z.string().default('\n'),
  delimiterOut: z.string().min(1).default('\n'),
  includeDelim: flag.default(false),
  delLastNewline: flag.default(false),
  batch: z.enum(['serial', 'parallel', 'join']).default('serial'),
  internalDelimiterIn: z.string().default(''),
  internalDelimiterOut: pattern.optional(),
  includeInternalDelim: flag.default(false),
  readTimeout: seconds.default(60),
  startWait: pause.default(0),
  restartWait: pause.default(0),
  bufferLimit: size.default(64 * 1024 * 1024),
};

export const poolSchema = z.object({
  mode: z.enum(['fresh', 'sealed', 'shared', 'resident']).default('fresh'),
  size: count.optional(),
  prestart: number(z.int().nonnegative()).optional(),
  wait: pause.optional(),
  idle: seconds.optional(),
  maxUses: count.optional(),
  ...protocolKeys,
});

export type PoolDefinition = z.output<typeof poolSchema>;

export const POOL_DEFAULTS = poolSchema.parse({});
