import { z } from 'zod';
import { count, pattern, seconds, size } from './schema-parts.js';

const pause = z.number().min(0).max(2_000_000);

/** The keys that only a resident program has. */
export const dialogueKeys = {
  delimiterIn: z.string().default('\n'),
  delimiterOut: z.string().min(1).default('\n'),
  includeDelim: z.boolean().default(false),
  delLastNewline: z.boolean().default(false),
  batch: z.enum(['serial', 'parallel', 'join']).default('serial'),
  internalDelimiterIn: z.string().default(''),
  internalDelimiterOut: pattern.optional(),
  includeInternalDelim: z.boolean().default(false),
  readTimeout: seconds.default(60),
  startWait: pause.default(0),
  restartWait: pause.default(0),
  bufferLimit: size.default(64 * 1024 * 1024),
};

export const poolSchema = z.object({
  mode: z.enum(['fresh', 'shared', 'resident']).default('fresh'),
  size: count.optional(),
  prestart: z.int().nonnegative().optional(),
  wait: pause.optional(),
  idle: seconds.optional(),
  maxUses: count.optional(),
  ...dialogueKeys,
});

export type PoolDefinition = z.output<typeof poolSchema>;
