import { z } from 'zod';
import { DataError, quote } from '../common/errors.js';
import { essenceOf } from '../formats/format.js';
import { extensionFor } from '../formats/media-types.js';
import type { InputDescription, OutputDescription } from '../process/description.js';
import { isComplex, isManyFiles } from '../process/description.js';
import { ogcParametersSchema, parametersOf } from '../process/ogc-parameters.js';
import { parsed } from './parsed.js';

export const DOCKER_PROFILE = 'http://www.opengis.net/profiles/eoc/dockerizedApplication';

const GIB = 1024 ** 3;
const MOST_OCCURS = 10_000;
/** Media types whose data we check and convert. Any other is a `file`. */
const TYPES = new Map([
  ['application/geo+json', 'geojson'],
  ['application/geopackage+sqlite3', 'geopackage'],
  ['application/json', 'json'],
  ['application/xml', 'xml'],
  ['text/xml', 'xml'],
]);

/** Rules of JSON Schema that no key of a definition means in the same way. */
const UNCHECKED = [
  ...['pattern', 'minLength', 'maxLength', 'multipleOf', 'exclusiveMinimum', 'exclusiveMaximum'],
  ...['minItems', 'uniqueItems', 'const', 'not', 'required'],
];

const amount = z.number().positive().optional();
const inputBinding = z.strictObject({
  prefix: z.string().optional(),
  position: z.coerce.number().default(0),
  itemSeparator: z.string().optional(),
  valueFrom: z
    .literal(['$(self)', '$(self.path)'], 'expected none: expressions are not supported in a docker unit')
    .optional(),
  // No shell reads the command.
  shellQuote: z.boolean().optional(),
});
const outputBinding = z.strictObject({
  glob: z
    .union([z.string(), z.tuple([z.string()]).transform(([one]) => one)], 'expected one pattern')
    .refine((glob) => !/\$[({]/.test(glob), 'expected no expression'),
});
const unitSchema = z.looseObject({
  type: z.string(),
  image: z.string(),
  deployment: z.string().optional(),
  config: z.looseObject({ cpuMax: amount, memoryMax: amount, memoryMin: amount, jobTimeout: amount }).default({}),
  bindings: z
    .strictObject({
      inputBindings: z.record(z.string(), inputBinding).default({}),
      outputBindings: z.record(z.string(), outputBinding).default({}),
    })
    .prefault({}),
});

/** The keys of a definition for a `docker` unit. Its further keys are a definition's own, and win. */
export function definitionOfUnit(unit: unknown, description: unknown): { keys: object; warnings: string[] } {
  const { type: _, deployment: __, image, config, bindings, ...own } = parsed(unitSchema, unit, 'executionUnit');
  const described = parsed(ogcParametersSchema, description, 'processDescription');
  const { input, output } = parametersOf(described);
  const inputBindings = new Map(Object.entries(bindings.inputBindings));
  const outputBindings = new Map(Object.entries(bindings.outputBindings));
  for (const [side, bound, parameters] of [
    ['input', inputBindings, input],
    ['output', outputBindings, output],
  ] as const) {
    const stray = [...bound.keys()].find((id) => !parameters.some(({ title }) => title === id));
    if (stray !== undefined)
      throw new DataError(`executionUnit.bindings: the description has no ${side} ${quote(stray)}`);
  }
  const positionOf = ({ title }: InputDescription): number => inputBindings.get(title)?.position ?? 0;
  const memory = config.memoryMax ?? config.memoryMin;
  const keys = {
    imageId: image,
    commandToExecute: [],
    exitValueHandler: 'errorIfNotZero',
    input: input
      .toSorted((a, b) => positionOf(a) - positionOf(b))
      .map((each) => {
        const { prefix, itemSeparator } = inputBindings.get(each.title) ?? { prefix: `--${each.title}` };
        const passed = { useAs: 'commandLineArgument', commandLineFlag: prefix, separator: itemSeparator };
        return { ...asWritten(each), maxOccurs: Math.min(each.maxOccurs, MOST_OCCURS), ...passed };
      }),
    output: output.map((each) => {
      const path = outputBindings.get(each.title)?.glob ?? (output.length > 1 ? fileNameOf(each) : undefined);
      if (isManyFiles({ ...each, path }) && (each.type !== 'file' || !/zip$/.test(essenceOf(each.mimeType ?? 'zip'))))
        throw new DataError(
          `executionUnit.bindings: the glob ${quote(path ?? '')} gives a zip of its files, which the output ${quote(each.title)} is not. Give the path of one file`,
        );
      return { ...asWritten(each), readFrom: path ? 'file' : 'stdout', path };
    }),
    ...own,
    limits: {
      cpus: config.cpuMax,
      memory: memory && Math.round(memory * GIB),
      timeout: config.jobTimeout,
      ...(own.limits as object),
    },
  };
  const warnings = Object.entries(described.inputs).flatMap(([id, { schema, minOccurs }]) => {
    const stated = { ...schema, ...(schema.items as object) };
    const unchecked = [...UNCHECKED.filter((rule) => rule in stated), ...(minOccurs > 1 ? ['minOccurs'] : [])];
    return unchecked.length ? `inputs.${id}: the server does not check ${unchecked.join(', ')}` : [];
  });
  return { keys, warnings };
}

function fileNameOf({ title, type, mimeType }: OutputDescription): string {
  return `${title}.${!isComplex(type) ? 'txt' : extensionFor(mimeType ?? '')}`;
}

/** A program is told nothing of a choice, so of a list of media types an output has the first. */
function asWritten(parameter: OutputDescription): object {
  const { mimeType = '', mimeTypes, ...keys } = parameter;
  const type = /^image\/tiff.*geotiff|^image\/geotiff/i.test(mimeType) ? 'geotiff' : TYPES.get(essenceOf(mimeType));
  return type
    ? { ...keys, type }
    : { ...keys, mimeType: ('maxOccurs' in parameter && mimeTypes) || mimeType || undefined };
}
