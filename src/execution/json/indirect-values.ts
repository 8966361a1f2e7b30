import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { DataError, quote } from '../../common/errors.js';
import type { JsonText } from '../../common/json-text.js';
import { isUrl } from '../../formats/format.js';
import { isPlainNumber } from '../../formats/numbers.js';
import { composed } from '../../process/words.js';
import type { Declared, ReferenceValue } from '../request.js';

type Properties = Map<string, JsonText>;

const NESTED_KEYS = ['process', 'inputs', 'outputs', 'response', 'mode', 'id'];
export const MODIFIERS = ['filter', 'filter-lang', 'filter-crs', 'properties', 'aliases', 'sortBy'];
/** By their names in a value, with the parameter that each becomes in OGC API - Features. */
const COLLECTION_QUERY = new Map(
  ['bbox', 'bbox-crs', 'datetime', 'limit', 'crs', 'filter', 'filter-lang', 'filter-crs'].flatMap((name) => [
    [name, name],
    [name.replace(/-(.)/, (_, letter) => letter.toUpperCase()), name],
  ]),
);
const DECLARED_KEYS = ['title', 'description', 'type', 'default'];
const FORMAT_KEYS = ['format', 'mediaType', 'schema', 'encoding', 'transmissionMode'];

/** A nested execution as its JSON, which can be read only with its process's description. */
export interface NestedJson {
  kind: 'nested';
  process: string;
  blob: DataBlob;
}

/** With `mayBeData`, the input takes a caller's own JSON, which may happen to have a member "process". */
export function readNested(
  id: string,
  json: JsonText,
  properties: Properties,
  mayBeData: boolean,
): NestedJson | undefined {
  const process = properties.get('process');
  if (process?.kind !== 'string') return undefined;
  const other = [...properties.keys()].filter((name) => !NESTED_KEYS.includes(name));
  const looksNested = properties.has('inputs') || properties.has('outputs') || /processes\//.test(process.content);
  if (mayBeData && (!looksNested || other.some((name) => !MODIFIERS.includes(name)))) return undefined;
  if (other[0] !== undefined)
    throw new DataError(
      `the nested process of the input ${quote(id)} has ${quote(other[0])}; only "process", "inputs" and "outputs" are supported`,
    );
  return { kind: 'nested', process: process.content, blob: new MemoryBlob(json.text) };
}

export function readCollection(id: string, properties: Properties, mayBeData: boolean): ReferenceValue | undefined {
  const href = properties.get('collection');
  if (href?.kind !== 'string' || properties.has('type') || (mayBeData && !isUrl(href.content))) return undefined;
  const what = `the collection of the input ${quote(id)}`;
  if (!isUrl(href.content)) throw new DataError(`expected a URL as ${what}, found ${quote(href.content)}`);
  const collection: Record<string, string> = {};
  for (const [name, value] of properties) {
    const parameter = COLLECTION_QUERY.get(name);
    if (parameter && value.kind === 'null') continue;
    if (parameter) collection[parameter] = parameter === 'bbox' ? boxOf(value, what) : intervalOf(value, parameter);
    else if (mayBeData && name !== 'collection' && !MODIFIERS.includes(name)) return undefined;
    else if (name !== 'collection')
      throw new DataError(
        `${what} has ${quote(name)}; expected bbox, bboxCrs, datetime, limit, crs, filter, filterLang or filterCrs`,
      );
  }
  return { kind: 'reference', href: href.content, method: 'GET', headers: [], collection };
}

function boxOf(json: JsonText, what: string): string {
  const numbers = json.kind === 'array' ? [...json.parts()].map(({ content }) => content) : json.content.split(',');
  if ([4, 6].includes(numbers.length) && numbers.every(isPlainNumber)) return numbers.map((each) => each.trim()).join();
  throw new DataError(`expected 4 or 6 numbers as the bbox of ${what}, found ${quote(json.text)}`);
}

/** A time may also be an array of its two ends. */
function intervalOf(json: JsonText, parameter: string): string {
  if (parameter !== 'datetime' || json.kind !== 'array') return json.content;
  return [...json.parts()].map((end) => (end.kind === 'null' ? '..' : end.content)).join('/');
}

export function readDeclared(key: '$input' | '$output', properties: Properties): Declared | undefined {
  const name = properties.get(key);
  if (!name) return undefined;
  if (name.kind !== 'string') throw new DataError(`expected a name as "${key}", found ${quote(name.text)}`);
  const known = [key, ...DECLARED_KEYS, ...(key === '$output' ? FORMAT_KEYS : [])];
  const unknown = [...properties.keys()].find((each) => !known.includes(each));
  if (unknown !== undefined)
    throw new DataError(
      `the ${key} ${name.text} has the unknown member ${quote(unknown)}; expected ${DECLARED_KEYS.join(', ')}`,
    );
  const [label, abstract, type, preset] = DECLARED_KEYS.map((each) => properties.get(each)?.content);
  return { title: composed(name.content), label, abstract, type, default: preset };
}
