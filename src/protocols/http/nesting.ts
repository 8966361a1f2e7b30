import type { DataBlob } from '../../blob/blob.js';
import { DEPTH_HEADER } from '../../chains/remote/implementer.js';
import type { ExecuteRequest, ReferenceValue, RequestedInput } from '../../execution/request.js';
import { overLimit } from '../../workflow/graph.js';
import { isLoopbackHost } from './cors.js';
import type { Exchange } from './exchange.js';
import type { Services } from './services.js';

/**
 * Reads a reference to one of a protocol's own routes. `path` starts below the server's address. Gives nothing unless
 * it asks for an execution.
 */
export type ExecutionReader = (
  path: string,
  url: URL,
  reference: ReferenceValue,
  exchange: Exchange,
) => Promise<ExecuteRequest | undefined>;

/** What a reference would send by POST. */
export async function bodyOf(
  { method, body, bodyReference }: ReferenceValue,
  { scratch, signal, client, services }: Exchange,
): Promise<DataBlob | undefined> {
  if (method !== 'POST') return undefined;
  const context = { inputTitle: 'BodyReference', owner: client.owner, scratch, signal, note(): void {} };
  return (bodyReference ? await services.fetcher.fetchBody(bodyReference, context) : body)?.blob;
}

/** Those of each server's protocols, which may not import each other. */
export const executionReaders = new WeakMap<Services, ExecutionReader[]>();

/** The caller's address of this server, and those under which it could reach itself. */
export function ownAddresses({ baseUrl, request, services }: Exchange): string[] {
  const { socket } = request;
  const local = socket.localAddress?.replace(/^::ffff:/, '') ?? '';
  const hosts = [
    local.includes(':') ? `[${local}]` : local,
    ...(isLoopbackHost(local) || ['0.0.0.0', '::'].includes(services.settings.host) ? ['localhost', '127.0.0.1'] : []),
  ];
  const path = services.originPolicy.mountPaths.get(request) ?? '';
  const direct = socket.localPort ? hosts.map((host) => `http://${host}:${socket.localPort}${path}`) : [];
  const urls = [baseUrl, ...direct].filter((address) => URL.canParse(address)).map((address) => new URL(address));
  return urls.map(({ origin, pathname }) => origin + pathname.replace(/\/$/, ''));
}

/** How many workflows on other servers wait for this request. Servers that call each other in a circle must stop. */
export function depthOf({ request }: Exchange): number | undefined {
  return Number(/^\d{1,4}$/.exec(String(request.headers[DEPTH_HEADER]))?.[0]) || undefined;
}

/** Makes a nested process of each reference that would execute one here. Fetched, it could wait for its own job's slot. */
export async function withOwnExecutions(request: ExecuteRequest, exchange: Exchange): Promise<ExecuteRequest> {
  if (request.inputs.every(({ value }) => value.kind === 'inline')) return request;
  const { settings } = exchange.services;
  const readers = executionReaders.get(exchange.services) ?? [];
  const addresses = ownAddresses(exchange);
  let count = 0;
  const executionIn = async (reference: ReferenceValue): Promise<ExecuteRequest | undefined> => {
    const url = URL.canParse(reference.href) && !reference.collection ? new URL(reference.href) : undefined;
    const place = url ? url.origin + url.pathname : '';
    const base = addresses.find((address) => place.startsWith(`${address}/`));
    for (const read of url && base ? readers : []) {
      const nested = await read(place.slice(base?.length), url as URL, reference, exchange);
      if (nested) return nested;
    }
    return undefined;
  };
  const resolve = async (inputs: RequestedInput[], depth: number): Promise<RequestedInput[]> => {
    const resolved: RequestedInput[] = [];
    for (const input of inputs) {
      let { value } = input;
      const nested = value.kind === 'reference' && (await executionIn(value));
      if (nested)
        value = { kind: 'process', process: nested.processId, inputs: nested.inputs, outputs: nested.outputs };
      if (value.kind === 'process') {
        if (depth >= settings.maxNesting) throw overLimit('The processes are nested deeper', settings, 'maxNesting');
        if (++count > settings.maxSteps) throw overLimit('The workflow has more steps', settings, 'maxSteps');
        value = { ...value, inputs: await resolve(value.inputs, depth + 1) };
      }
      resolved.push({ ...input, value });
    }
    return resolved;
  };
  return { ...request, inputs: await resolve(request.inputs, 1) };
}
