import type { DataBlob } from '../../blob/blob.js';
import { DataError, quote, ServiceError } from '../../common/errors.js';
import type { InlineValue, InputValue, ReferenceValue } from '../../execution/request.js';
import { parseBoolean } from '../../formats/booleans.js';
import { CRS84 } from '../../formats/crs.js';
import type { FormatHint } from '../../formats/format.js';
import type { Tree } from '../../formats/xml-tree.js';
import { invalid } from '../errors.js';
import { missing } from '../query.js';

/** An element's attributes, or those behind "@" in a URL. */
export interface HasAttributes {
  attribute(name: string): string | undefined;
}

export function formatHint(source: HasAttributes): FormatHint {
  const [mimeType, schema, encoding] = ['mimeType', 'schema', 'encoding'].map((name) => source.attribute(name));
  return { mimeType, schema, encoding };
}

export function readFlag(name: string, text: string | undefined): boolean | undefined {
  try {
    return text === undefined ? undefined : parseBoolean(text);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    throw invalid(name, `"${name}" is invalid: ${error.message}.`);
  }
}

export function readMethod(id: string, method: string | undefined, hasBody: boolean): ReferenceValue['method'] {
  if (method && !/^(GET|POST)$/i.test(method)) {
    throw invalid(id, `The reference of "${id}" takes GET or POST, not ${quote(method)}.`);
  }
  // A body means POST, even where a client has written out the schema's default.
  return hasBody || method?.toUpperCase() === 'POST' ? 'POST' : 'GET';
}

/** The Data or Reference of an Input element, in the forms of either version. */
export function readInputValue(id: string, input: Tree): InputValue {
  const reference = input.find('Reference');
  if (reference) return readReference(id, reference);
  const data = input.find('Data');
  if (!data) throw new ServiceError('missingParameter', `The input "${id}" has neither Data nor a Reference.`, id);
  const [inner] = data.children;
  if (!inner) return readInline(data);
  if (!inner.payload) return readBox(inner);
  // In 2.0 the media type describes the LiteralValue wrapper, not the value.
  return inner.name === 'ComplexData' ? readInline(inner) : { ...readInline(inner), form: 'literal' };
}

function readInline(node: Tree): InlineValue {
  return {
    kind: 'inline',
    form: node.payload?.form === 'markup' ? 'markup' : 'text',
    blob: node.payload?.blob as DataBlob,
    ...formatHint(node),
    dataType: node.attribute('dataType'),
    uom: node.attribute('uom'),
  };
}

function readBox(node: Tree): InputValue {
  const corner = (name: string): string[] => node.textOf(name)?.split(/\s+/) ?? [];
  const crs = node.attribute('crs') ?? (node.name === 'WGS84BoundingBox' ? CRS84 : undefined);
  return { kind: 'bbox', lower: corner('LowerCorner'), upper: corner('UpperCorner'), crs };
}

function readReference(id: string, node: Tree): ReferenceValue {
  const bodyNode = node.find('Body');
  const body = bodyNode?.payload?.form === 'empty' ? undefined : bodyNode && readInline(bodyNode);
  const bodyReference = node.find('BodyReference')?.attribute('href');
  return {
    kind: 'reference',
    href: node.attribute('href') ?? missing(`${id}/href`),
    method: readMethod(id, node.attribute('method'), !!(body ?? bodyReference)),
    headers: node
      .all('Header')
      .map((header) => [header.attribute('key') ?? missing('key'), header.attribute('value') ?? '']),
    body,
    bodyReference,
    ...formatHint(node),
  };
}
