import { z } from 'zod';
import { messageOf } from '../common/errors.js';
import { parseSize } from '../common/limits.js';
import { COMPLEX_TYPES, LITERAL_TYPES } from './definition.js';
import { splitWords } from './words.js';

const DEFAULT_FORMATS = [
  'geojson',
  'gml',
  'xml',
  'quakeml',
  'nonValidQuakeml',
  'shakemap',
  'nrml',
  'json',
  'geotiff',
  'geotiff64',
  'wms',
] as const;

/** A transform whose thrown message becomes the key's fault. */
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

const text = z.string().regex(/^[^\0]*$/, 'expected text without a NUL character');
const filled = text.min(1, 'expected text that is not empty');
const identifier = z
  .string()
  .max(200)
  .regex(/^[\p{L}\p{N}_][\p{L}\p{N}_.\- :]*(?<! )$/u, 'expected a name of letters, digits and "_.-: "');
const scalar = z.union([text, z.number(), z.boolean()], 'expected a string, number or boolean').transform(String);
const count = z.int().positive();
const seconds = z.number().positive().max(2_000_000);
const bound = z.union([z.number(), z.string().regex(/^[+-]?\d*\.?\d+(e[+-]?\d+)?$/i)], 'expected a number');

const size = z.union([z.string(), z.number()], 'expected a size such as "512m"').transform(
  converted((value) => {
    const bytes = parseSize(value);
    if (bytes === undefined) throw new Error(`expected a size such as "512m", found ${JSON.stringify(value)}`);
    return bytes;
  }),
);

const pattern = filled.transform(
  converted((source) => {
    try {
      return new RegExp(source.replaceAll('(?P<', '(?<'), 'm');
    } catch (error) {
      throw new Error(`expected a regular expression (${messageOf(error)})`);
    }
  }),
);

const words = z
  .union([text, z.array(text)], 'expected a string or an array of strings')
  .transform(converted((value) => (typeof value === 'string' ? splitWords(value) : value)));

const parameterKeys = {
  title: identifier,
  abstract: z.string().optional(),
  type: z.enum([...LITERAL_TYPES, 'bbox', ...COMPLEX_TYPES]),
  optional: z.boolean().default(false),
  path: filled.optional(),
  allowed: z.array(scalar).min(1).optional(),
  min: bound.transform(Number).optional(),
  max: bound.transform(Number).optional(),
  uom: filled.optional(),
  crs: z.array(filled).min(1).optional(),
  axisOrder: z.enum(['latlon', 'lonlat']).optional(),
  schema: filled.optional(),
  defaultFormat: z.enum(DEFAULT_FORMATS).optional(),
  mimeType: z
    .string()
    .regex(
      /^(application|audio|image|text|video|message|multipart|model)\/[\w.+-]+(;\s*[\w-]+=[ -~]+)?$/,
      'expected a media type such as "text/csv", under application, audio, image, text, video or model',
    )
    .optional(),
  extension: z
    .string()
    .regex(/^\.?\w[\w.-]*$/, 'expected a suffix such as "csv"')
    .transform((suffix) => suffix.replace(/^\./, ''))
    .optional(),
};

const input = z.object({
  ...parameterKeys,
  useAs: z.enum(['commandLineArgument', 'stdin', 'file']),
  default: scalar.optional(),
  commandLineFlag: filled.optional(),
  maxOccurs: count.default(1),
  allowLeadingDash: z.boolean().default(false),
});

const output = z.object({
  ...parameterKeys,
  readFrom: z
    .enum(['stdout', 'stderr', 'file', 'exitValue', 'exit value'])
    .transform((source) => (source === 'exit value' ? 'exitValue' : source)),
  pattern: pattern.optional(),
});

const limits = z.object({
  memory: size.pipe(z.number().min(6 * 1024 * 1024, 'expected at least "6m", the least that Docker takes')).optional(),
  cpus: z.number().min(0.01).optional(),
  pids: count.optional(),
  timeout: seconds.optional(),
  output: size.optional(),
});

const errorPatterns = z.strictObject({ stderr: pattern.optional(), stdout: pattern.optional() });

/** A definition file as written. Rules that span several keys are in rules.ts. */
export const definitionSchema = z.object({
  $schema: z.string().optional(),
  title: identifier,
  aliases: z.array(identifier).default([]),
  abstract: z.string().optional(),
  version: scalar.default('1.0.0'),
  keywords: z.array(filled).default([]),
  examples: z.record(z.string(), z.record(z.string(), z.unknown())).default({}),
  imageId: z.string().regex(/^\w(?!.*\.\.)[\w.\-/:@]*$/, 'expected an image name such as "debian:12", or an image id'),
  workingDirectory: filled.regex(/^\//, 'expected an absolute path inside the image').optional(),
  commandToExecute: words,
  defaultCommandLineFlags: z.array(text).default([]),
  entrypoint: words.optional(),
  environment: z.record(z.string().regex(/^[^=\0]+$/, 'expected a variable name'), scalar).default({}),
  user: z.union([filled, z.int().nonnegative()], 'expected a user name or id').transform(String).optional(),
  network: z.boolean().default(false),
  limits: limits.default({}),
  retries: z.int().nonnegative().optional(),
  exitValueHandler: z.enum(['ignore', 'logging', 'errorIfNotZero']).default('ignore'),
  stderrHandler: z.enum(['ignore', 'logging', 'errorIfNotEmpty', 'pythonTraceback', 'rError']).default('ignore'),
  stdoutHandler: z.enum(['ignore', 'logging']).default('ignore'),
  errorPattern: z
    .union([z.string(), z.record(z.string(), z.string())], 'expected a pattern, or {"stderr": …, "stdout": …}')
    .transform((value) => (typeof value === 'string' ? { stderr: value } : value))
    .pipe(errorPatterns as z.ZodType<z.output<typeof errorPatterns>, Record<string, string>>)
    .default({}),
  progress: pattern.optional(),
  input: z.array(input).default([]),
  output: z.array(output).min(1, 'expected at least one output'),
});

/** The known keys of the file's root, and of the objects under each of these keys. */
export const KNOWN_KEYS = {
  root: Object.keys(definitionSchema.shape),
  nested: {
    input: Object.keys(input.shape),
    output: Object.keys(output.shape),
    limits: Object.keys(limits.shape),
  },
};
