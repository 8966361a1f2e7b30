import { CRS84, crsUri } from '../../formats/crs.js';
import { type Execution, isComplex, type OutputChoice, type Parameter, type Process } from '../api/types.js';
import { type BoxEntry, type Draft, type Entry, filledEntries, mapValues, swapAxes } from './draft.js';
import { isNumeric, plainLiteral } from './literals.js';

/** With the CRS as a URI and the corners in its official axis order, which is unambiguous. */
export function wireBox({ edges, crs }: BoxEntry): { bbox: number[]; crs: string } {
  return { bbox: swapAxes(edges, crs).map((edge) => Number(plainLiteral('double', edge))), crs: crsUri(crs ?? CRS84) };
}

function toValue(entry: Entry, parameter: Parameter): unknown {
  if (entry.indirect) return entry.indirect.value;
  if (entry.kind === 'box') return wireBox(entry);
  if (entry.kind === 'link') return { href: entry.href.trim(), type: entry.mediaType };
  const { type, takesFileName } = parameter['x-dockwps'];
  const facts = { mediaType: entry.mediaType, fileName: takesFileName ? entry.fileName : undefined };
  if (entry.kind === 'file') return { ...facts, encoding: 'base64', value: entry.base64 };
  // With no media type, the text would be taken for a JSON string instead of a document.
  if (type === 'json') return { ...facts, mediaType: 'application/json', value: entry.text };
  // Typed text is not the base64 that such an input expects of a bare string.
  const expectsBase64 = parameter.schema.contentEncoding || (type === 'file' && parameter.schema.oneOf);
  if (expectsBase64) return { ...facts, encoding: 'utf-8', value: entry.text };
  if (isComplex(parameter)) return { ...facts, value: entry.text };
  const text = plainLiteral(type, entry.text);
  if (type === 'boolean') return text === 'true';
  // A number goes as text wherever a double would change its digits.
  return isNumeric(type) && Number.isFinite(Number(text)) && String(Number(text)) === text ? Number(text) : text;
}

export function toExecution(process: Process, draft: Draft): Execution {
  const inputs = Object.entries(process.inputs).flatMap(([id, parameter]) => {
    const values = filledEntries(draft, id).map((entry) => toValue(entry, parameter));
    return values.length ? [[id, values.length > 1 ? values : values[0]]] : [];
  });
  const outputs = mapValues(process.outputs, (parameter, id): OutputChoice => {
    const format = draft.formats[id];
    return {
      transmissionMode: isComplex(parameter) ? 'reference' : 'value',
      format: format && { mediaType: format.mediaType, schema: format.schema },
    };
  });
  return { inputs: Object.fromEntries(inputs), outputs };
}
