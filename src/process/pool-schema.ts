import { z } from 'zod';
import { count, filled, pattern, seconds, size, text } from './schema-parts.js';

const pause = z.number().min(0).max(2_000_000);

/** The keys that only a resident program has. */
export const dialogueKeys = {
  delimiterIn: text.default('\n'),
  delimiterOut: filled.default('\n'),
  includeDelim: z.boolean().default(false),
  delLastNewline: z.boolean().default(false),
  batch: z.enum(['serial', 'parallel', 'join']).default('serial'),
  internalDelimiterIn: text.default(''),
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
