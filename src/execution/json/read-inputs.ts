import { MemoryBlob } from '../../blob/blob.js';
import { DataError, quote } from '../../common/errors.js';
import type { JsonText } from '../../common/json-text.js';
import { looksLikeBase64 } from '../../formats/base64-look.js';
import { CRS84 } from '../../formats/crs.js';
import { essenceOf, type FormatHint, isTextType } from '../../formats/format.js';
import { formatNamed, withAlternatives } from '../../formats/registry.js';
import type { InputBinding } from '../../process/definition.js';
import {
  type Description,
  type InputDescription,
  isDirectory,
  isInput,
  type Parameter,
} from '../../process/description.js';
import { composed } from '../../process/words.js';
import { type GivenValue, inline, type ParameterValue, type RequestedOutput } from '../request.js';
import { asStated, isNeverText, takesAnything } from '../wanted.js';
import { MODIFIERS, type NestedJson, readCollection, readDeclared, readNested } from './indirect-values.js';

const QUALIFIERS = ['value', 'mediaType', 'encoding', 'schema', 'format', 'uom', 'type'];
const LINK_KEYS = ['href', 'rel', 'type', 'hreflang', 'title', 'mediaType', 'encoding', 'schema', 'format'];
/** What Atom, STAC and catalogues add to a link. */
const LINK_DETAILS =
  /^(length|size|description|roles|templated|profile|checksum|hash|created|updated|file_?name|(file|checksum):\w+)$/i;
const GEOJSON_TYPE = /^(Feature|(Feature|Geometry)Collection|(Multi)?(Point|LineString|Polygon))$/;

export type KnownInput = Pick<InputDescription, 'title' | 'type' | 'maxOccurs' | 'mimeType' | 'mimeTypes' | 'stac'> & {
  takesFileName: boolean;
};

export type JsonValue = GivenValue | NestedJson | ParameterValue;

export interface ReadOptions {
  /** What a value means depends on its input. Absent for a process of another server, which gets the JSON as it is. */
  inputs?: KnownInput[];
  maxValues: number;
  /** Whether it is a workflow's document, in which "$input" and "$output" may stand. */
  isWorkflow?: boolean;
}

/** Whether the caller's name for a file matters to the input, so that a value may come with one. */
export function takesFileName(parameter: Parameter & Partial<InputBinding>): boolean {
  return !!(parameter.keepName || parameter.keepExtension) || (isInput(parameter) && isDirectory(parameter));
}

export function knownInputs({ input: inputs }: Description): KnownInput[] {
  return inputs.map((input) => {
    const { title, type, maxOccurs, mimeType, mimeTypes, stac } = input;
    return { title, type, maxOccurs, mimeType, mimeTypes, stac, takesFileName: takesFileName(input) };
  });
}

/** The "inputs" of an execution in the OGC API. One value over the limit is kept, so that checkRequest refuses them. */
export function readJsonInputs(json: JsonText | undefined, options: ReadOptions): { id: string; value: JsonValue }[] {
  const inputs: { id: string; value: JsonValue }[] = [];
  for (const [id, given] of objectOf(json, '"inputs"')) {
    const input = options.inputs?.find(({ title }) => title === composed(id));
    try {
      for (const value of options.inputs ? valuesOf(id, given, input, options) : remoteValuesOf(id, given, options)) {
        if (inputs.length > options.maxValues) break;
        inputs.push({ id, value });
      }
    } catch (error) {
      throw Object.assign(error as Error, { locator: input?.title });
    }
  }
  return inputs;
}

export function readJsonOutputs(json: JsonText | undefined, { maxValues, isWorkflow }: ReadOptions): RequestedOutput[] {
  return [...objectOf(json, '"outputs"')].slice(0, maxValues + 1).map(([id, given]) => {
    const properties = objectOf(given, `the output ${quote(id)}`);
    const byReference = choiceOf(properties, 'transmissionMode', 'value', 'reference') === 'reference';
    const modifier = MODIFIERS.find((name) => properties.has(name));
    if (modifier) throw new DataError(`the output ${quote(id)} has ${quote(modifier)}, which is not supported`);
    const published = isWorkflow ? readDeclared('$output', properties) : undefined;
    // In a declaration, "type" is not a media type.
    if (published) properties.delete('type');
    return { id, ...hintOf(properties), byReference, published };
  });
}

function* valuesOf(
  id: string,
  json: JsonText,
  input: KnownInput | undefined,
  options: ReadOptions,
): Generator<JsonValue> {
  const isBareBox = input?.type === 'bbox' && /^\[\s*[-\d]/.test(json.text);
  const isOneValue = json.kind !== 'array' || isBareBox || (input?.type === 'json' && input.maxOccurs === 1);
  for (const each of isOneValue ? [json] : json.parts()) {
    if (each.kind === 'null') continue;
    const value = parameterIn(each, options) ?? readValue(id, each, input);
    if (value.kind !== 'parameter' && value.kind !== 'nested') refuseInnerParameter(id, each, options);
    yield value;
  }
}

function remoteValuesOf(id: string, json: JsonText, options: ReadOptions): JsonValue[] {
  const parts = json.kind === 'array' ? [...json.parts()] : [json];
  const ours = parts.map((each) => parameterIn(each, options) ?? readNested(id, each, each.properties(), true));
  const asItIs = (value: JsonText): JsonValue => {
    refuseInnerParameter(id, value, options);
    return inline('json', new MemoryBlob(value.text));
  };
  return ours.some(Boolean) ? parts.map((each, index) => ours[index] ?? asItIs(each)) : [asItIs(json)];
}

function parameterIn(json: JsonText, { isWorkflow }: ReadOptions): ParameterValue | undefined {
  const declared = isWorkflow ? readDeclared('$input', json.properties()) : undefined;
  return declared && { kind: 'parameter', ...declared };
}

function refuseInnerParameter(id: string, { text }: JsonText, { isWorkflow }: ReadOptions): void {
  if (isWorkflow && /[{,]\s*"\$input"\s*:/.test(text))
    throw new DataError(`the input ${quote(id)} has a "$input" inside its value; it can stand only for a whole value`);
}

export function objectOf(json: JsonText | undefined, what: string): Map<string, JsonText> {
  if (!json || json.kind === 'null' || json.kind === 'object') return json?.properties() ?? new Map();
  throw new DataError(`expected an object as ${what}, found ${quote(json.text)}`);
}

/** The first choice is the default. */
export function choiceOf(properties: Map<string, JsonText>, name: string, ...choices: string[]): string {
  const value = properties.get(name)?.content ?? (choices[0] as string);
  if (!choices.includes(value))
    throw new DataError(`expected ${choices.join(' or ')} as "${name}", found ${quote(value)}`);
  return value;
}

function hintOf(properties: Map<string, JsonText>): FormatHint {
  const all = new Map([...properties, ...(properties.get('format')?.properties() ?? [])]);
  const text = (name: string): string | undefined =>
    (all.get(name)?.kind === 'string' && all.get(name)?.content) || undefined;
  // The standard's own examples call base64 "binary".
  const encoding = text('encoding')?.replace(/^binary$/, all.has('href') ? '' : 'base64') || undefined;
  return { mimeType: text('mediaType') ?? text('type'), schema: text('schema'), encoding };
}

function readValue(id: string, json: JsonText, input: KnownInput | undefined): JsonValue {
  const type = input?.type;
  const properties = json.properties();
  const onlyHas = (names: string[]): boolean => [...properties.keys()].every((name) => names.includes(name));
  // The standard lets links and qualified values have further members, but so may a caller's own document.
  const mayBeData = !input || takesAnyJson(input) || GEOJSON_TYPE.test(properties.get('type')?.content ?? '');
  const indirect = readNested(id, json, properties, mayBeData) ?? readCollection(id, properties, mayBeData);
  if (indirect) return indirect;
  const hasLinkKeys = [...properties.keys()].every((name) => LINK_KEYS.includes(name) || LINK_DETAILS.test(name));
  if (properties.get('href')?.kind === 'string' && (hasLinkKeys || !mayBeData)) return readLink(id, properties);
  const isQualified = onlyHas(input?.takesFileName ? [...QUALIFIERS, 'fileName'] : QUALIFIERS)
    ? properties.has('value') || properties.has('mediaType')
    : !mayBeData && properties.has('value') && (properties.has('mediaType') || properties.has('encoding'));
  const value = isQualified ? properties.get('value') : json;
  if (!value) throw new DataError(`the input ${quote(id)} has neither "value" nor "href"`);
  if (type === 'bbox' && value.kind !== 'string') return readBox(id, value);

  const hint: FormatHint = isQualified ? hintOf(properties) : {};
  if (type && (value.kind === 'object' || value.kind === 'array') && !takesJson(type) && !input?.stac) {
    throw new DataError(`expected a value of type ${type} for the input ${quote(id)}, found an ${value.kind}`);
  }
  // A bare string is itself a JSON document, unless the client says that it holds one.
  const text = type === 'json' && !hint.mimeType && !hint.encoding ? value.text : value.content;
  if (input && value.kind === 'string' && !hint.encoding && isDescribedBase64(asStated(input, hint), text))
    hint.encoding = 'base64';
  const uom = isQualified ? properties.get('uom')?.content : undefined;
  const fileName = isQualified ? properties.get('fileName')?.content : undefined;
  return { kind: 'inline', form: 'text', blob: new MemoryBlob(text), uom, fileName, ...hint };
}

function readLink(id: string, properties: Map<string, JsonText>): JsonValue {
  if (properties.has('body') || properties.has('value') || !/^get$/i.test(properties.get('method')?.content ?? 'GET'))
    throw new DataError(
      `the link of the input ${quote(id)} is fetched with GET, so it takes no "body", "value" or other "method"`,
    );
  const headers = [...objectOf(properties.get('headers'), '"headers"')].map(([name, { content }]): [string, string] => [
    name,
    content,
  ]);
  return {
    kind: 'reference',
    href: properties.get('href')?.content ?? '',
    method: 'GET',
    headers,
    ...hintOf(properties),
  };
}

function takesAnyJson(input: KnownInput): boolean {
  return input.type === 'json' || takesAnything(input) || (input.type === 'file' && /json/i.test(input.mimeType ?? ''));
}

/**
 * The description says that a `file` of a type outside text/… comes in base64. Some such types are text after all, and
 * there text is taken as it is if it cannot be base64, or is a word, a sequence or a number.
 */
function isDescribedBase64({ type, mimeType }: KnownInput, text: string): boolean {
  if (type !== 'file' || !mimeType || isTextType(mimeType)) return false;
  if (isNeverText(mimeType)) return true;
  const isPlain =
    essenceOf(mimeType) !== 'application/octet-stream' && /^([A-Z\s]+|[A-Z]?[a-z\s]+|[\d\s]+)$/.test(text);
  return !isPlain && looksLikeBase64(text);
}

function takesJson(type: string): boolean {
  const own = formatNamed(type);
  return !!own && (own.syntax === 'opaque' || withAlternatives(own, 'from').some(({ syntax }) => syntax === 'json'));
}

function readBox(id: string, json: JsonText): JsonValue {
  const properties = json.properties();
  const list = json.kind === 'array' ? json : properties.get('bbox');
  const numbers =
    list?.kind === 'array' && list.text.length < 1000 ? [...list.parts()].map(({ content }) => content) : [];
  if (numbers.length !== 4 && numbers.length !== 6)
    throw new DataError(`expected "bbox" with 4 or 6 numbers for the input ${quote(id)}`);
  const half = numbers.length / 2;
  const crs = properties.get('crs')?.content ?? CRS84;
  return { kind: 'bbox', lower: numbers.slice(0, half), upper: numbers.slice(half), crs };
}
