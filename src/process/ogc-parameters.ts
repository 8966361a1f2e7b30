import { z } from 'zod';
import { stringOf } from '../common/json.js';
import type { InputDescription, OutputDescription } from './description.js';

const LITERALS: Record<string, string> = { integer: 'int', number: 'double', boolean: 'boolean' };
const DATES: Record<string, string> = { 'date-time': 'datetime', date: 'date', time: 'time' };

type JsonSchema = Record<string, unknown>;

const parameter = z.object({
  title: z.string().optional().catch(undefined),
  description: z.string().optional().catch(undefined),
  minOccurs: z.coerce.number().catch(1),
  maxOccurs: z.coerce.number().or(z.literal('unbounded')).catch(1),
  schema: z.record(z.string(), z.unknown()).default({}),
  'x-dockwps': z.object({ uom: z.string().optional() }).optional().catch(undefined),
});

/** The inputs and outputs of a process's description in OGC API - Processes. */
export const ogcParametersSchema = z.object({
  inputs: z.record(z.string(), parameter).default({}),
  outputs: z.record(z.string(), parameter).default({}),
});

/** In our terms. All complex data is a `file`, with the media types that the description lists. */
export function parametersOf({ inputs, outputs }: z.output<typeof ogcParametersSchema>): {
  input: InputDescription[];
  output: OutputDescription[];
} {
  const common = (
    title: string,
    { title: label, description, schema, 'x-dockwps': own }: z.output<typeof parameter>,
  ): OutputDescription => ({
    ...{ title, label, abstract: description, optional: false, uom: own?.uom },
    ...typeOf(schema),
  });
  return {
    input: Object.entries(inputs).map(([title, keys]) => {
      const { minOccurs, maxOccurs, schema } = keys;
      const items = schema.type === 'array' ? asSchema(schema.items) : undefined;
      const isList = !!items && typeOf(items).type !== 'file';
      const most = isList
        ? Number(stringOf(schema.maxItems ?? Number.POSITIVE_INFINITY))
        : maxOccurs === 'unbounded'
          ? Number.POSITIVE_INFINITY
          : maxOccurs;
      const preset = ['string', 'number', 'boolean'].includes(typeof schema.default)
        ? String(schema.default)
        : undefined;
      return {
        ...common(title, isList ? { ...keys, schema: items } : keys),
        optional: minOccurs === 0 && preset === undefined,
        default: preset,
        maxOccurs: most,
      };
    }),
    output: Object.entries(outputs).map(([title, keys]) => common(title, keys)),
  };
}

const asSchema = (value: unknown): JsonSchema | undefined =>
  typeof value === 'object' && value ? (value as JsonSchema) : undefined;

function branchesOf(schema: JsonSchema, keys: string[]): JsonSchema[] {
  const branches = keys.flatMap((key): unknown[] => (Array.isArray(schema[key]) ? schema[key] : []));
  return branches.map(asSchema).filter((each) => each !== undefined);
}

function typeOf(schema: JsonSchema): Omit<OutputDescription, 'title' | 'optional'> {
  const parts = [schema, ...branchesOf(schema, ['allOf'])];
  if (parts.some(({ format, $ref }) => format === 'ogc-bbox' || /bbox\.(yaml|json)$/.test(stringOf($ref))))
    return { type: 'bbox' };
  const type = Object.hasOwn(LITERALS, stringOf(schema.type)) ? LITERALS[stringOf(schema.type)] : undefined;
  const number = (value: unknown): number | undefined => (typeof value === 'number' ? value : undefined);
  const allowed = Array.isArray(schema.enum) ? schema.enum.map(stringOf) : undefined;
  if (type) return { type, allowed, min: number(schema.minimum), max: number(schema.maximum) };
  if (schema.type === 'string' && !schema.contentMediaType && !schema.contentEncoding && schema.format !== 'binary')
    return {
      type: Object.hasOwn(DATES, stringOf(schema.format)) ? (DATES[stringOf(schema.format)] as string) : 'string',
      allowed,
    };
  const choices = branchesOf(schema, ['oneOf', 'anyOf']);
  const mimeTypes = [...new Set((choices.length ? choices : [schema]).flatMap(mediaTypeIn))];
  return { type: 'file', mimeType: mimeTypes[0], mimeTypes: mimeTypes.length > 1 ? mimeTypes : undefined };
}

function mediaTypeIn(schema: JsonSchema): string[] {
  const parts = [schema, ...branchesOf(schema, ['allOf'])];
  const stated = parts.map(({ contentMediaType }) => contentMediaType).find((each) => typeof each === 'string');
  if (stated) return [stated];
  if (parts.some(({ format, $ref }) => /geojson/i.test(stringOf([format, $ref])))) return ['application/geo+json'];
  return parts.some(({ type }) => type === 'object' || type === 'array') ? ['application/json'] : [];
}
