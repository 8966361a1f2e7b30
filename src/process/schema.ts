import { z } from 'zod';
import { KEYWORDS, PROGRAM_FORMATS } from '../formats/registry.js';
import {
  capabilitiesSchema,
  environmentSchema,
  limitsSchema,
  mountsSchema,
  platformSchema,
} from './container-schema.js';
import type { InputDefinition } from './definition.js';
import { LITERAL_TYPES, type Parameter } from './description.js';
import { methodSchema } from './method-schema.js';
import { typeMeant } from './mistakes.js';
import { poolSchema } from './pool-schema.js';
import { count, filled, flag, identifier, number, pattern, scalar, words } from './schema-parts.js';
import { withComposedNames } from './words.js';

const TYPES = [...LITERAL_TYPES, 'bbox', ...PROGRAM_FORMATS.map(({ name }) => name)];

function wrongType({ input }: { input: unknown }): string | undefined {
  const meant = typeof input === 'string' && typeMeant(input, TYPES);
  return meant ? `there is no type ${JSON.stringify(input)}; write ${meant}` : undefined;
}

const MEDIA_TYPE = 'expected a media type such as "text/csv", under application, audio, image, text, video or model';
const mediaType = z
  .string()
  .regex(/^(application|audio|image|text|video|message|multipart|model)\/[\w.+-]+(;\s*[\w-]+=[ -~]+)?$/, MEDIA_TYPE);

/** The first of a list stands where a single one would. */
function withMediaTypes<Keys extends { mimeType?: string | string[] }>(
  keys: Keys,
): Omit<Keys, 'mimeType'> & Pick<Parameter, 'mimeType' | 'mimeTypes'> {
  const all = [...new Set([keys.mimeType ?? []].flat())];
  return { ...keys, mimeType: all[0], mimeTypes: all.length > 1 ? all : undefined };
}

const label = scalar.pipe(filled.max(200)).optional();

const parameterKeys = {
  title: identifier,
  label,
  abstract: z.string().optional(),
  type: z.enum(TYPES, { error: wrongType }),
  optional: flag.default(false),
  path: filled.optional(),
  allowed: z.array(scalar).min(1).optional(),
  min: number().optional(),
  max: number().optional(),
  uom: filled.optional(),
  pattern: pattern.optional(),
  crs: z.array(filled).min(1).optional(),
  axisOrder: z.enum(['latlon', 'lonlat']).optional(),
  schema: filled.optional(),
  defaultFormat: z.enum(KEYWORDS).optional(),
  mimeType: z.union([mediaType, z.array(mediaType).min(1)], { error: MEDIA_TYPE }).optional(),
  extension: z
    .string()
    .regex(/^\.?\w[\w.-]*$/, 'expected a suffix such as "csv"')
    .transform((suffix) => suffix.replace(/^\./, ''))
    .optional(),
};

const input = z.object({
  ...parameterKeys,
  useAs: z.enum(['commandLineArgument', 'stdin', 'file', 'none']),
  default: scalar.optional(),
  commandLineFlag: filled.optional(),
  maxOccurs: count.default(1),
  allowLeadingDash: flag.default(false),
  separator: filled.optional(),
  splitAtSpaces: flag.optional(),
  whenAbsent: scalar.optional(),
  absentUrl: filled.optional(),
  keepExtension: flag.optional(),
  keepName: flag.optional(),
  readOnly: flag.optional(),
  asText: flag.optional(),
  secret: flag.optional(),
});

/** Descriptions can publish only one default value, so to them an input with a list of defaults is just optional. */
function withListDefault(keys: InputDefinition): InputDefinition {
  const items = (keys.separator && keys.default?.split(keys.separator)) || [];
  return items.length > 1 ? { ...keys, optional: true, default: undefined, defaultList: items } : keys;
}

const output = z.object({
  ...parameterKeys,
  readFrom: z
    .enum(['stdout', 'stderr', 'file', 'exitValue', 'exit value'])
    .transform((source) => (source === 'exit value' ? 'exitValue' : source)),
  fileName: filled
    .max(200)
    .regex(/^[^/\\]*$/, 'expected a name without a folder')
    .transform(withComposedNames)
    .optional(),
  autoExtension: flag.optional(),
  style: filled.optional(),
});

const errorPatterns = z.strictObject({ stderr: pattern.optional(), stdout: pattern.optional() });

/** A definition file as written. Rules that span several keys are in rules.ts. */
export const definitionSchema = z.object({
  $schema: z.string().optional(),
  title: identifier,
  label,
  aliases: z.array(identifier).default([]),
  abstract: z.string().optional(),
  version: scalar.default('1.0.0'),
  keywords: z.array(scalar.pipe(filled)).default([]),
  examples: z.record(z.string(), z.record(z.string(), z.unknown())).default({}),
  imageId: z.string().regex(/^\w(?!.*\.\.)[\w.\-/:@]*$/, 'expected an image name such as "debian:12", or an image id'),
  workingDirectory: filled.regex(/^\//, 'expected an absolute path inside the image').optional(),
  commandToExecute: words,
  defaultCommandLineFlags: z.array(scalar).default([]),
  entrypoint: words.optional(),
  environment: environmentSchema.default({}),
  mounts: mountsSchema.optional(),
  capabilities: capabilitiesSchema.optional(),
  platform: platformSchema.optional(),
  user: z.union([filled, z.int().nonnegative()], 'expected a user name or id').transform(String).optional(),
  network: flag.default(false),
  limits: limitsSchema.default({}),
  retries: number(z.int().nonnegative()).optional(),
  exitValueHandler: z.enum(['ignore', 'logging', 'errorIfNotZero']).optional(),
  stderrHandler: z.enum(['ignore', 'logging', 'errorIfNotEmpty', 'pythonTraceback', 'rError']).default('ignore'),
  stdoutHandler: z.enum(['ignore', 'logging']).default('ignore'),
  errorPattern: z
    .union([z.string(), z.record(z.string(), z.string())], 'expected a pattern, or {"stderr": …, "stdout": …}')
    .transform((value) => (typeof value === 'string' ? { stderr: value } : value))
    .pipe(errorPatterns as z.ZodType<z.output<typeof errorPatterns>, Record<string, string>>)
    .default({}),
  progress: pattern.optional(),
  workerLabels: z.array(filled).default([]),
  cache: flag.default(false),
  method: methodSchema.optional(),
  pool: poolSchema.prefault({}),
  input: z.array(input.transform(withMediaTypes).transform(withListDefault)).default([]),
  output: z.array(output.transform(withMediaTypes)).min(1, 'expected at least one output'),
});

/** The known keys of the file's root, and of the objects under each of the other keys here. */
export const KNOWN_KEYS = {
  root: Object.keys(definitionSchema.shape),
  input: Object.keys(input.shape),
  output: Object.keys(output.shape),
  limits: Object.keys(limitsSchema.shape),
  method: Object.keys(methodSchema.shape),
  pool: Object.keys(poolSchema.shape),
};
