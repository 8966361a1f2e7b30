import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { quote, type ServiceError } from '../../common/errors.js';
import { essenceOf } from '../../formats/format.js';
import {
  type Description,
  type InputDescription,
  isComplex,
  type OutputDescription,
} from '../../process/description.js';
import { offeredFormats } from '../../process/offers.js';
import { mediaTypeOf } from './describe.js';
import { groupBy } from './group-by.js';
import { badQuery, byName, decoded, type QueryParameter, queryParameters, withPlus } from './query-parameters.js';
import { carriesValue, INPUT_QUALIFIERS, inputJson } from './query-values.js';
import { JSON_TYPE } from './wire.js';

const OUTPUT_QUALIFIERS = ['include', 'mediaType', 'encoding', 'schema', 'transmissionMode'];

/** Values by their qualifiers. */
type Options = Record<string, string | undefined>;
type Wanted = Map<OutputDescription, Options>;

interface SortedQuery {
  inputs: Map<InputDescription, QueryParameter[]>;
  outputs: Wanted;
  response: Options;
}

/** Turns the query of an execution by GET into the body that a POST would have, and its header Prefer. */
export function readQuery(process: Description, url: string): { body: DataBlob; prefer?: string } {
  const { inputs, outputs, response } = sortQuery(process, url);
  const wanted = wantedOutputs(process, outputs);
  const form = chooseForm(wanted, response);
  const values = [...inputs].map(([input, given]) => `${JSON.stringify(input.title)}:${inputJson(input, given)}`);
  const asked = [...wanted].map(([{ title }, { mediatype, encoding, schema, transmissionmode }]) => [
    title,
    { format: { mediaType: mediatype && withPlus(mediatype), encoding, schema }, transmissionMode: transmissionmode },
  ]);
  const rest = JSON.stringify({ outputs: Object.fromEntries(asked), response: form });
  return { body: new MemoryBlob(`{"inputs":{${values.join()}},${rest.slice(1)}`), prefer: response.prefer };
}

function sortQuery(process: Description, url: string): SortedQuery {
  const sorted: Omit<SortedQuery, 'inputs'> = { outputs: new Map(), response: {} };
  const ofInputs: QueryParameter[] = [];
  const titles = process.input.map(({ title }) => title);
  const parameters = queryParameters(url, titles);
  const given = new Set(parameters.filter(carriesValue).map(({ name }) => byName(process.input, name)));
  for (const parameter of parameters) {
    const { key, name, qualifier, raw } = parameter;
    const isAmong = (names: string[]): boolean => names.some((each) => each.toLowerCase() === qualifier);
    const input = !qualifier || isAmong(INPUT_QUALIFIERS) ? byName(process.input, name) : undefined;
    const output = isAmong(OUTPUT_QUALIFIERS) ? byName(process.output, name) : undefined;
    const set = (options: Options): Options => {
      if (options[qualifier] !== undefined) throw badQuery(key, `The query has ${quote(key)} more than once.`);
      return { ...options, [qualifier]: decoded(raw, key) };
    };
    // Where an input and an output share a name, a format is the input's if the query has data for it.
    if (input && (!output || (given.has(input) && (isComplex(input.type) || !isComplex(output.type)))))
      ofInputs.push(parameter);
    else if (output) sorted.outputs.set(output, set(sorted.outputs.get(output) ?? {}));
    else if (name.toLowerCase() === 'response' && isAmong(['', 'f', 'prefer'])) sorted.response = set(sorted.response);
    else throw unknown(process, parameter);
  }
  return { ...sorted, inputs: groupBy(ofInputs, ({ name }) => byName(process.input, name) as InputDescription) };
}

function unknown({ title, input, output }: Description, { key, name }: QueryParameter): ServiceError {
  const bracketed = (names: string[]): string => names.map((each) => `[${each}]`).join(', ');
  const titles = (all: { title: string }[]): string => all.map((each) => each.title).join(', ') || 'none';
  const hints = [
    byName(input, name) && `The input takes ${bracketed(INPUT_QUALIFIERS)}.`,
    byName(output, name) && `The output takes ${bracketed(OUTPUT_QUALIFIERS)}.`,
    name.toLowerCase() === 'response' && 'The response takes [f] and [prefer].',
  ];
  const hint =
    hints.filter(Boolean).join(' ') || `Its inputs are: ${titles(input)}. Its outputs are: ${titles(output)}.`;
  return badQuery(key, `The process ${title} has no parameter ${quote(key)}. ${hint}`);
}

/** The outputs that the query names, or else all that it does not exclude. */
function wantedOutputs({ output: all }: Description, named: Wanted): Wanted {
  const included = [...named].filter(([{ title }, { include = 'true' }]) => {
    if (/^(true|false)$/i.test(include)) return include.toLowerCase() === 'true';
    throw badQuery(title, `Expected true or false as ${title}[include], found ${quote(include)}.`);
  });
  const others = all.filter((output) => !named.has(output));
  const wanted: Wanted = new Map(included.length ? included : others.map((output) => [output, {}]));
  if (wanted.size === 0 && all.length > 0) throw badQuery('request', 'The query excludes every output.');
  return wanted;
}

/** One output comes as its bytes and several as a document, unless the query says otherwise. `[f]` may set that one's format. */
function chooseForm(wanted: Wanted, { '': stated, f = '*/*' }: Options): string {
  const [output, options] = (wanted.size === 1 && [...wanted][0]) || [];
  const mediaType = f.toLowerCase() === 'json' ? JSON_TYPE : withPlus(f);
  const type = essenceOf(mediaType);
  if (type === '*/*') return stated ?? (output ? 'raw' : 'document');
  const hasFormats = output && isComplex(output.type);
  const isOffered = hasFormats && offeredFormats(output).some((format) => mediaTypeOf(format) === type);
  if (type === JSON_TYPE && (!isOffered || stated === 'document')) return stated ?? 'document';
  const plain = output ? 'text/plain' : 'multipart/related';
  if (hasFormats && options) options.mediatype ??= mediaType;
  else if (type !== plain)
    throw badQuery('response[f]', `Expected ${JSON_TYPE} or ${plain} as response[f], found ${quote(f)}.`);
  return stated ?? 'raw';
}
