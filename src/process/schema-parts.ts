import { z } from 'zod';
import { messageOf } from '../common/errors.js';
import { parseSize } from '../common/limits.js';
import { parseBoolean } from '../formats/booleans.js';
import { plainNumber } from '../formats/numbers.js';
import { composed, splitWords } from './words.js';

/** A transform whose thrown message becomes the key's problem. */
function converted<In, Out>(convert: (value: In) => Out): (value: In, context: z.RefinementCtx) => Out {
  return (value, context) => {
    try {
      return convert(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
      return z.NEVER;
    }
  };
}

export const text = z.string().regex(/^[^\0]*$/, 'expected text without a NUL character');
export const filled = text.min(1, 'expected text that is not empty');
export const identifier = z
  .string()
  .max(200)
  .regex(
    /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.\- :]*(?<! )$/u,
    'expected a name of letters, digits and "_.-: "; free text goes into "label"',
  )
  .transform(composed);
export const scalar = z
  .union([text, z.number(), z.boolean()], 'expected a string, number or boolean')
  .transform(String);

/** Accepts a number or boolean that is written as a string. */
function alsoAsText<T extends z.ZodType>(read: (written: string) => unknown, schema: T): z.ZodType<z.output<T>> {
  return z.preprocess(
    converted((value: unknown) => (typeof value === 'string' ? read(value) : value)),
    schema,
  ) as z.ZodType<z.output<T>>;
}

export function number(schema: z.ZodNumber = z.number()): z.ZodType<number> {
  return alsoAsText((written) => Number(plainNumber(written, 'a number')), schema);
}

/** An object whose keys are checked too. zod's own record hides what is wrong with a key. */
export function keyed<Value extends z.ZodType>(
  key: z.ZodType<string, string>,
  value: Value,
  expected: string,
): z.ZodType<Record<string, z.output<Value>>> {
  return z.record(z.string(), value, expected).transform((record, context) => {
    const checked = new Map<string, z.output<Value>>();
    for (const [written, each] of Object.entries(record)) {
      const { data = written, error } = key.safeParse(written);
      const message = error?.issues[0]?.message ?? (checked.has(data) && `expected ${data} only once`);
      if (message) context.addIssue({ code: 'custom', path: [written], message });
      checked.set(data, each);
    }
    return Object.fromEntries(checked);
  });
}

export const flag = alsoAsText(parseBoolean, z.boolean());
export const count = number(z.int().positive());
export const seconds = number(z.number().positive().max(2_000_000));

export const size = z.union([z.string(), z.number()], 'expected a size such as "512m"').transform(
  converted((value) => {
    const bytes = parseSize(value);
    if (bytes === undefined) throw new Error(`expected a size such as "512m", found ${JSON.stringify(value)}`);
    return bytes;
  }),
);

export const pattern = filled.transform(
  converted((source) => {
    try {
      return new RegExp(source.replaceAll('(?P<', '(?<'), 'm');
    } catch (error) {
      throw new Error(`expected a regular expression (${messageOf(error)})`);
    }
  }),
);

export const words = z
  .union([text, z.array(scalar)], 'expected a string or an array of strings')
  .transform(converted((value) => (typeof value === 'string' ? splitWords(value) : value)));
