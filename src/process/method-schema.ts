import { z } from 'zod';
import { stringOf } from '../common/json.js';
import { filled, flag, number } from './schema-parts.js';

const measure = z.preprocess(
  (value) => (typeof value === 'string' ? { sense: value } : value),
  z.strictObject({
    sense: z.enum(['similarity', 'distance']).default('similarity'),
    range: z
      .tuple([number(), number()])
      .refine(([low, high]) => low < high, 'expected [lowest, highest]')
      .optional(),
    mirror: filled.optional(),
    consensus: flag.default(true),
  }),
);

export const methodSchema = z.object({
  kind: z.enum(['comparison', 'transformation', 'composition']),
  accepts: z
    .union([filled, z.array(filled).min(1)], 'expected the type of a dataset, or several')
    .transform((types) => [types].flat()),
  produces: filled.optional(),
  measures: z.preprocess(
    (value) => (Array.isArray(value) ? Object.fromEntries(value.map((name) => [stringOf(name), {}])) : value),
    z.record(z.string(), measure).default({}),
  ),
});

export type Method = z.output<typeof methodSchema>;
export type Measure = Method['measures'][string];
