import { MemoryBlob } from '../../blob/blob.js';
import { DataError } from '../../common/errors.js';
import {
  type ExecuteRequest,
  type InlineValue,
  type InputValue,
  isGiven,
  type RequestedOutput,
} from '../../execution/request.js';
import type { FormatHint } from '../../formats/format.js';
import { fitsXml, rootElementOf } from '../../formats/xml-text.js';
import { type Attributes, type Content, element, tag, type XmlElement } from '../../formats/xml-write.js';
import { parseBoxText, type WireBox } from '../../process/bbox.js';
import { type DataType, type Description, isComplex } from '../../process/description.js';
import { boxElement } from '../wps/write-values.js';
import { textContent } from '../xml/values.js';
import { labels } from './describe.js';

const VALID_MEDIA_TYPE = /^(application|audio|image|text|video|message|multipart|model)\/.+$/;

/** The request's inputs and outputs, as they were received. */
export function lineage({ inputs, outputs }: ExecuteRequest, outputIds: string[], definition?: Description): Content {
  const asked = outputs.length ? outputs : outputIds.map((id): RequestedOutput => ({ id }));
  const typeOf = (id: string): DataType | undefined => definition?.input.find(({ title }) => title === id)?.type;
  const given = inputs.map(({ id, title, abstract, value }) =>
    tag('wps:Input', labels(id, title, abstract), valueElement(value, typeOf(id))),
  );
  const wanted = asked.map((output) => {
    const attributes = { ...hintOf(output), uom: output.uom, asReference: output.byReference };
    return element('wps:Output', attributes, labels(output.id, output.title, output.abstract));
  });
  return [given.length > 0 && tag('wps:DataInputs', given), tag('wps:OutputDefinitions', wanted)];
}

/** Clients send words such as "string" for a media type, which would make our answer invalid. */
function hintOf({ mimeType = '', encoding, schema }: FormatHint): Attributes {
  return {
    mimeType: VALID_MEDIA_TYPE.test(mimeType) ? mimeType : undefined,
    encoding: asUri(encoding),
    schema: asUri(schema),
  };
}

function asUri(text: string | undefined): string | undefined {
  return text?.replace(/%(?![\da-f]{2})|[[\]]|(?<=#.*)#/gi, (character) => encodeURIComponent(character));
}

function contentOf({ form, blob }: InlineValue): Content {
  return form === 'markup' ? rootElementOf(blob.chunks()) : textContent(blob);
}

function valueElement(value: InputValue, type?: DataType): XmlElement {
  // The nested request is not repeated, since it has been taken apart.
  if (!isGiven(value))
    return element('wps:Reference', {
      'xlink:href': `urn:dockwps:process:${encodeURIComponent('process' in value ? value.process : '')}`,
    });
  if (value.kind !== 'reference')
    return tag('wps:Data', value.kind === 'bbox' ? boxElement('wps:BoundingBoxData', value) : dataOf(value, type));
  const { href, method, headers, body, bodyReference } = value;
  return element(
    'wps:Reference',
    { 'xlink:href': href, method, ...hintOf(value) },
    headers.map(([key, text]) => element('wps:Header', { key, value: text })),
    body
      ? tag('wps:Body', contentOf(body))
      : bodyReference && element('wps:BodyReference', { 'xlink:href': bodyReference }),
  );
}

/** A URL writes every value as text, so only the input's type tells a box or a document from a literal. */
function dataOf(value: InlineValue, type: DataType = 'string'): XmlElement {
  const { blob, form, dataType, uom } = value;
  // Only a URL can bring bytes that XML cannot carry, and its values are in memory.
  if (blob instanceof MemoryBlob && !fitsXml(blob.buffer))
    return element('wps:ComplexData', { ...hintOf(value), encoding: 'base64' }, blob.buffer.toString('base64'));
  const box = type === 'bbox' && boxIn(value);
  if (box) return boxElement('wps:BoundingBoxData', { ...box, crs: asUri(box.crs) });
  if (form === 'literal' && !isComplex(type)) return element('wps:LiteralData', { dataType, uom }, contentOf(value));
  return element('wps:ComplexData', hintOf(value), contentOf(value));
}

/** Nothing for a field that was left blank. */
function boxIn({ blob }: InlineValue): WireBox | undefined {
  try {
    return blob instanceof MemoryBlob ? parseBoxText(blob.buffer.toString()) : undefined;
  } catch (error) {
    if (error instanceof DataError) return undefined;
    throw error;
  }
}
