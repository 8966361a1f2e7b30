import { type Format, isComplex, isSecret, type Parameter, WMS_TYPE } from '../api/types.js';
import { checkEntry } from '../form/check.js';
import { boxSystems, type Entry, toEntry } from '../form/draft.js';
import type { Output } from '../results/output.js';

/** `exact`: the input is made for this kind of value. `loose`: it takes it, as one of many kinds. */
export type Fit = 'exact' | 'loose';

const UNTYPED = 'application/octet-stream';
/** These say only what the syntax is, so they match other types by media type. */
const GENERIC = ['file', 'json', 'xml', 'zip', 'directory'];

const essenceOf = (mediaType: string): string => (mediaType.split(';')[0] as string).trim().toLowerCase();
const hasType = ({ mediaType }: Format, essence: string): boolean => essenceOf(mediaType) === essence;
const formatsOf = (parameter?: Parameter): Format[] => parameter?.['x-dockwps'].formats ?? [];
const takesAnything = (input: Parameter): boolean =>
  input['x-dockwps'].type === 'file' && formatsOf(input).some(({ mediaType }) => mediaType === UNTYPED);

/** A result as a value in an input's field. Data that has a link stays on the server. */
export function entryOf(output: Output, input: Parameter): Entry {
  if (output.kind === 'box') return toEntry({ bbox: output.bbox, crs: output.crs }, input);
  if (output.kind === 'literal') return { kind: 'text', text: output.text };
  // The link's own answer says what its type is.
  if (output.href) return { kind: 'link', href: output.href };
  return { kind: 'file', base64: output.url.slice(output.url.indexOf(',') + 1) };
}

function fileFit(mediaType: string, from: Parameter | undefined, input: Parameter): Fit | undefined {
  // Its link leads to a URL, not to the data.
  if (mediaType === WMS_TYPE) return undefined;
  // A result may have another name for its type than the description has. It is then in the default format.
  const own = formatsOf(from).find((format) => hasType(format, essenceOf(mediaType))) ?? formatsOf(from)[0];
  const [essence, type] = [essenceOf(own?.mediaType ?? mediaType), input['x-dockwps'].type];
  if (!isComplex(input))
    return type === 'string' && !input.schema.enum && essence === 'text/plain' ? 'loose' : undefined;
  if (takesAnything(input)) return essence === UNTYPED ? 'exact' : 'loose';
  if (essence === UNTYPED) return 'loose';
  const taken = formatsOf(input).filter((format) => hasType(format, essence));
  if (taken.length === 0) return undefined;
  if (![type, from?.['x-dockwps'].type ?? 'file'].some((each) => GENERIC.includes(each)))
    return taken.some(({ label }) => label === own?.label) ? 'exact' : undefined;
  // Any zip has the media type of a zipped shapefile.
  return essence === 'application/zip' && type !== from?.['x-dockwps'].type ? 'loose' : 'exact';
}

function literalFit(text: string, from: string, input: Parameter): Fit | undefined {
  const { type } = input['x-dockwps'];
  if (!text) return undefined;
  if (isComplex(input)) {
    const takesText = type === 'file' && formatsOf(input).some((format) => hasType(format, 'text/plain'));
    return takesText || takesAnything(input) ? 'loose' : undefined;
  }
  if (type === 'bbox' || checkEntry({ kind: 'text', text }, input)) return undefined;
  if (input.schema.enum && !input.schema.enum.map(String).includes(text)) return undefined;
  if (from === type || (from === 'int' && type === 'double')) return 'exact';
  return from === 'string' || type === 'string' ? 'loose' : undefined;
}

/** Follows the server's rules for a workflow's steps, so that a chain that was clicked together can be saved as one. */
export function fitOf(output: Output, from: Parameter | undefined, input: Parameter): Fit | undefined {
  const [unit, takenUnit] = [from, input].map((parameter) => parameter?.['x-dockwps'].uom?.toLowerCase());
  if (isSecret(input) || (unit && takenUnit && unit !== takenUnit)) return undefined;
  if (output.kind === 'file')
    return isComplex(input) || output.href ? fileFit(output.mediaType, from, input) : undefined;
  if (output.kind === 'literal') return literalFit(output.text, from?.['x-dockwps'].type ?? 'string', input);
  if (input['x-dockwps'].type !== 'bbox') return undefined;
  const box = entryOf(output, input);
  return box.kind === 'box' && boxSystems(input).includes(box.crs) ? 'exact' : undefined;
}
