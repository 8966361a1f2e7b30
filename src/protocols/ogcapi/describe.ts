import { readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { takesFileName } from '../../execution/json/read-inputs.js';
import { inputsObject, jsonBox, typed } from '../../execution/json/values.js';
import { takesAnything } from '../../execution/wanted.js';
import { CRS84, crsUri } from '../../formats/crs.js';
import { type Format, isBinary } from '../../formats/format.js';
import { acceptedCrs, boxFromProgram, boxToProgram, parseBoxText } from '../../process/bbox.js';
import {
  type Description,
  type InputDescription,
  isComplex,
  isDirectory,
  isInput,
  isLiteral,
  isRequired,
  nameOf,
  type Parameter,
} from '../../process/description.js';
import { type ExampleValue, exampleValues } from '../../process/examples.js';
import { readLiteral } from '../../process/literal.js';
import { offeredFormats, offersMap } from '../../process/offers.js';
import { zippedExample } from './example-folder.js';

const LARGEST_EXAMPLE_FILE = 1024 * 1024;
const JSON_TYPES = {
  int: 'integer',
  double: 'number',
  boolean: 'boolean',
  string: 'string',
  datetime: 'string',
  date: 'string',
  time: 'string',
};
const JSON_FORMATS: Record<string, string> = { datetime: 'date-time', date: 'date', time: 'time' };

/** `styles` is the URL under which the outputs' styles are. */
export async function processDetails(definition: Description, styles = ''): Promise<object> {
  const inputs = definition.input.map((input) => [
    input.title,
    { minOccurs: isRequired(input) ? 1 : 0, maxOccurs: input.maxOccurs, ...describe(input) },
  ]);
  const outputs = definition.output.map((output) => {
    const style = output.style && offersMap(output) ? styles + encodeURIComponent(output.title) : undefined;
    return [output.title, describe(output, style)];
  });
  const examples: [string, object][] = [];
  for (const name of Object.keys(definition.examples)) {
    const shown = exampleValues(definition, name).filter(({ input }) => !input.secret);
    const values = await Promise.all(shown.map(exampleEntry)).catch(() => undefined);
    if (values) examples.push([name, { inputs: inputsObject(values) }]);
  }
  return {
    inputs: Object.fromEntries(inputs),
    outputs: Object.fromEntries(outputs),
    examples: Object.fromEntries(examples),
  };
}

function describe(parameter: Parameter, style?: string): object {
  const { abstract, type, uom } = parameter;
  const secret = isInput(parameter) && parameter.secret;
  const formats = isComplex(type) ? offeredFormats(parameter) : undefined;
  const crs = type === 'bbox' ? [...new Set(acceptedCrs(parameter).map(crsUri))] : undefined;
  const schema = crs ? boxSchema(crs) : formats ? complexSchema(parameter, formats) : literalSchema(parameter);
  const listed = formats?.map((format) => ({
    label: format.label,
    mediaType: mediaTypeOf(format),
    schema: format.schema,
    extension: format.extension,
    binary: isBinary(format),
  }));
  const own = {
    type,
    uom,
    crs,
    formats: listed,
    secret: secret || undefined,
    style,
    stac: parameter.stac || undefined,
    defaults: isInput(parameter)
      ? parameter.defaultList?.map((text) => typed(type, readLiteral(parameter, text)))
      : undefined,
    takesFileName: takesFileName(parameter) || undefined,
  };
  return {
    title: nameOf(parameter),
    description: abstract ?? '',
    schema: secret ? { ...schema, writeOnly: true } : schema,
    'x-dockwps': own,
  };
}

export function mediaTypeOf({ registeredType, mimeTypes }: Format): string {
  return registeredType ?? mimeTypes[0];
}

function literalSchema(parameter: Parameter): object {
  const { type, allowed, min, max, pattern } = parameter;
  const value = (text: string): unknown => typed(type, readLiteral(parameter, text));
  const preset = (parameter as InputDescription).default;
  return {
    type: isLiteral(type) && JSON_TYPES[type],
    format: (parameter as InputDescription).secret && type === 'string' ? 'password' : JSON_FORMATS[type],
    enum: allowed?.map(value),
    default: preset === undefined ? undefined : value(preset),
    minimum: min,
    maximum: max,
    pattern: pattern && isInput(parameter) ? `^(?:${pattern.source})$` : undefined,
  };
}

function boxSchema(crs: string[]): object {
  const oneOf = [4, 6].map((count) => ({ minItems: count, maxItems: count }));
  const bbox = { type: 'array', items: { type: 'number' }, oneOf };
  const properties = { bbox, crs: { type: 'string', format: 'uri', default: crsUri(CRS84), enum: crs } };
  return { allOf: [{ format: 'ogc-bbox' }, { type: 'object', required: ['bbox'], properties }] };
}

function complexSchema(parameter: Parameter, formats: [Format, ...Format[]]): object {
  if (isInput(parameter) && takesAnything(parameter)) {
    const description = 'A string is taken as text. Send other bytes as {"value": "…", "encoding": "base64"}.';
    return { type: 'string', contentMediaType: mediaTypeOf(formats[0]), description };
  }
  if (isInput(parameter) && isDirectory(parameter)) {
    const [archive, ...others] = formats;
    return {
      oneOf: [...archive.mimeTypes.map((type): Format => ({ ...archive, mimeTypes: [type] })), ...others].map(
        formatSchema,
      ),
    };
  }
  return formats.length > 1 ? { oneOf: formats.map(formatSchema) } : formatSchema(formats[0]);
}

function formatSchema(format: Format): object {
  const contentMediaType = mediaTypeOf(format);
  if (format.syntax === 'json') return { ...format.jsonSchema, contentMediaType };
  const contentEncoding = isBinary(format) ? 'base64' : undefined;
  return { type: 'string', contentMediaType, contentSchema: format.schema, contentEncoding };
}

/** Rejects if an example's file is missing or too large to stand in a description. */
async function exampleEntry({ input, text = '', file }: ExampleValue): Promise<[string, unknown]> {
  const { title, type, axisOrder } = input;
  if (isLiteral(type)) return [title, typed(type, readLiteral(input, text))];
  if (type === 'bbox') {
    const box = parseBoxText(text);
    const inItsCrs = { axisOrder, crs: [box.crs ?? acceptedCrs(input)[0]] };
    return [title, jsonBox(boxFromProgram(inItsCrs, boxToProgram(input, box).join(' ')), axisOrder)];
  }
  const [format] = offeredFormats(input);
  // Without an encoding, the text could be taken for base64.
  const encoding = input.mimeType && isBinary(format) ? 'utf-8' : undefined;
  if (!file) return [title, { value: text, mediaType: mediaTypeOf(format), encoding }];
  const info = await stat(file);
  if (info.isDirectory() && isDirectory(input)) {
    const value = (await zippedExample(file, LARGEST_EXAMPLE_FILE)).toString('base64');
    return [title, { value, encoding: 'base64', fileName: `${basename(file)}.zip` }];
  }
  if (info.size > LARGEST_EXAMPLE_FILE) throw new Error('too large');
  return [title, { value: await readFile(file, 'base64'), encoding: 'base64' }];
}
