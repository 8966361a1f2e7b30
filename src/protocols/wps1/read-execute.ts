import { MemoryBlob } from '../../blob/blob.js';
import type { ExecuteRequest, Labels, RequestedOutput } from '../../execution/request.js';
import type { Tree } from '../../formats/xml-tree.js';
import { invalid } from '../errors.js';
import { missing, type Query } from '../query.js';
import type { ExecuteOperation } from '../wps/dialect.js';
import { formatHint, type HasAttributes, readFlag, readInputValue, readMethod } from '../wps/read-values.js';
import { type ListItem, parseList } from './kvp-list.js';

export function readExecute(root: Tree): ExecuteOperation {
  const form = root.find('ResponseForm');
  const document = form?.find('ResponseDocument');
  const raw = form?.all('RawDataOutput') ?? [];
  const inputs = (root.find('DataInputs')?.all('Input') ?? []).map((node) => {
    const id = identifierOf(node);
    return { id, value: readInputValue(id, node), ...labelsOf(node) };
  });
  const outputs = (raw.length ? raw : (document?.all('Output') ?? [])).map((node) => ({
    ...requestedOutput(identifierOf(node), node),
    ...labelsOf(node),
  }));
  const request = { processId: identifierOf(root), inputs, outputs };
  return operation(request, raw.length > 0, !!document, (name) => document?.attribute(name));
}

export function readExecuteQuery(query: Query): ExecuteOperation {
  const listOf = (key: string): ListItem[] => query.raw(key).flatMap((text) => parseList(key, text));
  const [raw, document] = [listOf('RawDataOutput'), listOf('ResponseDocument')];
  const request = {
    processId: query.require('identifier'),
    inputs: listOf('DataInputs').map(queryInput),
    outputs: [...raw, ...document].map((item) => requestedOutput(item.id, item)),
  };
  return operation(request, raw.length > 0, document.length > 0, (name) => query.get(name));
}

function operation(
  request: ExecuteRequest,
  raw: boolean,
  hasDocument: boolean,
  option: (name: string) => string | undefined,
): ExecuteOperation {
  const [store, status, lineage = false] = ['storeExecuteResponse', 'status', 'lineage'].map((name) =>
    readFlag(name, option(name)),
  );
  if (raw && (hasDocument || store)) {
    const message = 'RawDataOutput cannot be combined with ResponseDocument or storeExecuteResponse.';
    throw invalid('RawDataOutput', message);
  }
  // ows4R sends its lineage flag as status too.
  if (status && !store && !lineage) {
    throw invalid('status', 'status="true" needs storeExecuteResponse="true".');
  }
  if (raw) for (const output of request.outputs) output.byReference = undefined;
  return { name: 'Execute', request, presentation: { raw, lineage, endOnly: !status }, mode: store ? 'async' : 'sync' };
}

function identifierOf(node: Tree): string {
  return node.textOf('Identifier') ?? missing('identifier');
}

function labelsOf(node: Tree): Labels {
  return { title: node.textOf('Title'), abstract: node.textOf('Abstract') };
}

function requestedOutput(id: string, source: HasAttributes): RequestedOutput {
  const byReference = readFlag('asReference', source.attribute('asReference'));
  return { id, ...formatHint(source), uom: source.attribute('uom'), byReference };
}

function queryInput(item: ListItem, place: number, items: ListItem[]): ExecuteRequest['inputs'][0] {
  const { id } = item;
  const hint = formatHint(item);
  const href = item.attribute('href');
  if (href) {
    const [text, bodyReference] = [item.attribute('body'), item.attribute('bodyReference')];
    const body = text ? ({ kind: 'inline', form: 'text', blob: new MemoryBlob(text) } as const) : undefined;
    const method = readMethod(id, item.attribute('method'), !!(body ?? bodyReference));
    return { id, value: { kind: 'reference', href, method, headers: [], body, bodyReference, ...hint } };
  }
  if (!item.value) {
    // It may be the rest of a password, so it is named by its place.
    const what = place ? `an item after "${items[place - 1]?.id}"` : `"${id}"`;
    throw invalid('DataInputs', `DataInputs has ${what} without "=" and a value. A ";" inside a value is written %3B.`);
  }
  const crs = item.attribute('crs');
  const blob = new MemoryBlob(crs ? `${item.value},${crs}` : item.value);
  const form = hint.mimeType || hint.schema || hint.encoding ? 'text' : 'literal';
  return {
    id,
    value: { kind: 'inline', form, blob, ...hint, dataType: item.attribute('dataType'), uom: item.attribute('uom') },
  };
}
