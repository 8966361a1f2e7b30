import { unescape as decodePercents } from 'node:querystring';
import type { DataBlob } from '../blob/blob.js';
import { quote, ServiceError } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { withoutLogin } from '../common/urls.js';
import { type JsonValue, type KnownInput, knownInputs } from '../execution/json/read-inputs.js';
import type { ProcessValue, RequestedInput, RequestedOutput } from '../execution/request.js';
import type { Definition } from '../process/definition.js';
import { overLimit } from '../workflow/graph.js';

/** Stands for this server where its address is not known. */
const HERE = 'http://this-server.invalid';

export interface JsonCall {
  inputs: { id: string; value: JsonValue }[];
  outputs: RequestedOutput[];
}

export interface NestingContext {
  /** The addresses under which the author knows this server, with no slash at their ends. */
  baseUrls: string[];
  limits: Limits;
  find(identifier: string): Definition | Promise<Definition>;
  /** Without `inputs`, the process is another server's. */
  read(json: DataBlob, inputs?: KnownInput[]): JsonCall | Promise<JsonCall>;
}

/** A process of this server by its identifier, or another server's by its URL. A relative URI starts at `enclosing`. */
export function locate(uri: string, baseUrls: string[], enclosing?: string): { identifier: string } | { url: string } {
  if (!enclosing && !uri.includes('/')) return { identifier: uri };
  const bases = [...baseUrls, HERE];
  const from = enclosing ?? `${bases[0]}/ogcapi/processes/_`;
  const reference = uri.includes('/') ? uri : encodeURIComponent(uri);
  const url = URL.canParse(reference, from) ? new URL(reference, from) : undefined;
  const [, folder = '', name] = /^(.*)\/processes\/([^/]+)(?:\/execution)?\/?$/.exec(url?.pathname ?? '') ?? [];
  if (!url || !name || !/^https?:$/.test(url.protocol))
    throw new ServiceError(
      'invalidParameter',
      `Expected a process's identifier, or a URL that ends in /processes/ID, found ${quote(withoutLogin(uri))}.`,
    );
  const isOwn = (base: string): boolean => [base, `${base}/ogcapi`].includes(url.origin + folder);
  if (bases.some(isOwn) || (!enclosing && /^(\.\.?)?\/(?!\/)/.test(uri))) return { identifier: decodePercents(name) };
  url.pathname = `${folder}/processes/${name}`;
  url.hash = '';
  return { url: url.href };
}

/** Reads the nested processes of one request or document, each by its own description. */
export class NestedReader {
  private count = 0;

  constructor(private readonly context: NestingContext) {}

  async inputs(given: JsonCall['inputs'], depth = 1, enclosing?: string): Promise<RequestedInput[]> {
    const inputs: RequestedInput[] = [];
    for (const { id, value } of given)
      inputs.push({
        id,
        value: value.kind === 'nested' ? await this.process(value.process, value.blob, depth + 1, enclosing) : value,
      });
    return inputs;
  }

  async process(uri: string, json: DataBlob, depth = 1, enclosing?: string): Promise<ProcessValue> {
    const { baseUrls, limits, find, read } = this.context;
    if (depth > limits.maxNesting) throw overLimit('The processes are nested deeper', limits, 'maxNesting');
    if (++this.count > limits.maxSteps) throw overLimit('The workflow has more steps', limits, 'maxSteps');
    const place = locate(uri, baseUrls, enclosing);
    if ('url' in place) {
      const { inputs, outputs } = await read(json);
      return {
        kind: 'process',
        process: place.url,
        isRemote: true,
        inputs: await this.inputs(inputs, depth, place.url),
        outputs,
      };
    }
    const definition = await find(place.identifier);
    const { inputs, outputs } = await read(json, knownInputs(definition));
    return { kind: 'process', process: definition.title, inputs: await this.inputs(inputs, depth), outputs };
  }
}
