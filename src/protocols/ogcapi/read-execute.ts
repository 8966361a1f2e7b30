import { Scratch } from '../../blob/scratch.js';
import { DataError, quote } from '../../common/errors.js';
import { parseJson } from '../../common/json.js';
import { decodeText } from '../../common/text.js';
import type { InlineValue, InputValue, RequestedOutput } from '../../execution/request.js';
import { asStated, isNeverText, takesAnything } from '../../execution/wanted.js';
import { looksLikeBase64 } from '../../formats/base64-look.js';
import { checkJsonDepth } from '../../formats/check-json.js';
import { CRS84 } from '../../formats/crs.js';
import { essenceOf, type FormatHint, isTextType } from '../../formats/format.js';
import { formatNamed, withAlternatives } from '../../formats/registry.js';
import type { Subscriber } from '../../jobs/job.js';
import type { InputDescription } from '../../process/description.js';
import { composed } from '../../process/words.js';
import { receiveBlob, type SentBlob, sendBlob } from '../../subprocess/messages.js';
import { JsonText } from './json-text.js';

const KEYS = ['inputs', 'outputs', 'response', 'subscriber'];
/** Clients of the standard's drafts send these too. */
const IGNORED_KEYS = ['mode', 'process', 'id'];
const QUALIFIERS = ['value', 'mediaType', 'encoding', 'schema', 'format', 'uom', 'type'];
const LINK_KEYS = ['href', 'rel', 'type', 'hreflang', 'title', 'mediaType', 'encoding', 'schema', 'format'];
/** What Atom, STAC and catalogues add to a link. */
const LINK_DETAILS =
  /^(length|size|description|roles|templated|profile|checksum|hash|created|updated|file_?name|(file|checksum):\w+)$/i;
const GEOJSON_TYPE = /^(Feature|(Feature|Geometry)Collection|(Multi)?(Point|LineString|Polygon))$/;
const CALLBACKS = ['successUri', 'inProgressUri', 'failedUri'] as const;

type KnownInput = Pick<InputDescription, 'title' | 'type' | 'maxOccurs' | 'mimeType' | 'mimeTypes'> & {
  takesFileName: boolean;
};

export interface ReadTask {
  body: SentBlob;
  /** What a value means depends on its input. */
  inputs: KnownInput[];
  maxDepth: number;
  maxValues: number;
  /** Inside the caller's scratch. */
  folder: string;
}

type SentValue = Exclude<InputValue, InlineValue> | (Omit<InlineValue, 'blob'> & { blob: SentBlob });

export interface ExecuteBody {
  inputs: { id: string; value: SentValue }[];
  outputs: RequestedOutput[];
  raw: boolean;
  callbacks?: Omit<Subscriber, 'baseUrl'>;
}

/** Reads the JSON of an execution. It holds all of it in memory, so a large one is read in a subprocess. */
export async function readExecute(task: ReadTask): Promise<ExecuteBody> {
  const { body, inputs: known, maxDepth, maxValues, folder } = task;
  const text = decodeText(await receiveBlob(body).bytes());
  checkJsonDepth(text, maxDepth);
  parseJson(text);
  const root = objectOf(new JsonText(text.trim()), 'the body');
  const unknown = [...root.keys()].find((name) => !KEYS.includes(name) && !IGNORED_KEYS.includes(name));
  if (unknown !== undefined)
    throw new DataError(`it has the unknown member ${quote(unknown)}; expected ${KEYS.join(', ')}`);

  const scratch = new Scratch(folder);
  const inputs: ExecuteBody['inputs'] = [];
  for (const [id, json] of objectOf(root.get('inputs'), '"inputs"')) {
    const input = known.find(({ title }) => title === composed(id));
    const isBareBox = input?.type === 'bbox' && /^\[\s*[-\d]/.test(json.text);
    const isOneValue = json.kind !== 'array' || isBareBox || (input?.type === 'json' && input.maxOccurs === 1);
    for (const each of isOneValue ? [json] : json.parts()) {
      // One value over the limit is kept, so that checkRequest refuses the request.
      if (each.kind === 'null' || inputs.length > maxValues) continue;
      const value = await readValue(id, each, input, scratch).catch((error: Error) =>
        Promise.reject(Object.assign(error, { locator: input?.title })),
      );
      inputs.push({ id, value });
    }
  }
  const outputs = [...objectOf(root.get('outputs'), '"outputs"')]
    .slice(0, maxValues + 1)
    .map(([id, json]) => readOutput(id, json));
  const raw = choiceOf(root, 'response', 'raw', 'document') === 'raw';
  return { inputs, outputs, raw, callbacks: readCallbacks(root.get('subscriber')) };
}

function objectOf(json: JsonText | undefined, what: string): Map<string, JsonText> {
  if (!json || json.kind === 'null' || json.kind === 'object') return json?.properties() ?? new Map();
  throw new DataError(`expected an object as ${what}, found ${quote(json.text)}`);
}

/** The first choice is the default. */
function choiceOf(properties: Map<string, JsonText>, name: string, ...choices: string[]): string {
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

async function readValue(
  id: string,
  json: JsonText,
  input: KnownInput | undefined,
  scratch: Scratch,
): Promise<SentValue> {
  const type = input?.type;
  const properties = json.properties();
  const onlyHas = (names: string[]): boolean => [...properties.keys()].every((name) => names.includes(name));
  // The standard lets links and qualified values have further members, but so may a caller's own document.
  const mayBeData = !input || takesAnyJson(input) || GEOJSON_TYPE.test(properties.get('type')?.content ?? '');
  const hasLinkKeys = [...properties.keys()].every((name) => LINK_KEYS.includes(name) || LINK_DETAILS.test(name));
  if (properties.get('href')?.kind === 'string' && (hasLinkKeys || !mayBeData)) return readLink(id, properties);
  const isQualified = onlyHas(input?.takesFileName ? [...QUALIFIERS, 'fileName'] : QUALIFIERS)
    ? properties.has('value') || properties.has('mediaType')
    : !mayBeData && properties.has('value') && (properties.has('mediaType') || properties.has('encoding'));
  const value = isQualified ? properties.get('value') : json;
  if (!value) throw new DataError(`the input ${quote(id)} has neither "value" nor "href"`);
  if (type === 'bbox' && value.kind !== 'string') return readBox(id, value);

  const hint: FormatHint = isQualified ? hintOf(properties) : {};
  if (type && (value.kind === 'object' || value.kind === 'array') && !takesJson(type)) {
    throw new DataError(`expected a value of type ${type} for the input ${quote(id)}, found an ${value.kind}`);
  }
  // A bare string is itself a JSON document, unless the client says that it holds one.
  const text = type === 'json' && !hint.mimeType && !hint.encoding ? value.text : value.content;
  if (input && value.kind === 'string' && !hint.encoding && isDescribedBase64(asStated(input, hint), text))
    hint.encoding = 'base64';
  const uom = isQualified ? properties.get('uom')?.content : undefined;
  const fileName = isQualified ? properties.get('fileName')?.content : undefined;
  return { kind: 'inline', form: 'text', blob: await sendBlob(await scratch.collect([text])), uom, fileName, ...hint };
}

function readLink(id: string, properties: Map<string, JsonText>): SentValue {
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

function readBox(id: string, json: JsonText): SentValue {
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

function readOutput(id: string, json: JsonText): RequestedOutput {
  const properties = objectOf(json, `the output ${quote(id)}`);
  const byReference = choiceOf(properties, 'transmissionMode', 'value', 'reference') === 'reference';
  return { id, ...hintOf(properties), byReference };
}

function readCallbacks(json: JsonText | undefined): ExecuteBody['callbacks'] {
  const properties = objectOf(json, '"subscriber"');
  const entries = CALLBACKS.flatMap((name) => {
    const url = properties.get(name)?.content;
    if (url !== undefined && !(/^https?:/i.test(url) && URL.canParse(url)))
      throw new DataError(`expected an http(s) URL as "${name}", found ${quote(url)}`);
    return url ? [[name, url]] : [];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}
