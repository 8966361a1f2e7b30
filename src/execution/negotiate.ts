import { quote, ServiceError } from '../common/errors.js';
import { essenceOf, type Format, type FormatHint, isBase64, OCTET_STREAM } from '../formats/format.js';
import { isSameType } from '../formats/media-types.js';
import { wms } from '../formats/modules/wms.js';
import { FORMATS } from '../formats/registry.js';
import type { Parameter } from '../process/description.js';
import { defaultsToBase64, offeredFormats } from '../process/offers.js';

const KNOWN_ENCODINGS = /^(base64|utf-?(8|16(le|be)?)|binary|raw|8bit|(us-)?ascii|iso-8859-\d+|latin-?1|windows-\d+)$/i;

export interface FormatChoice {
  format: Format;
  /** In the client's spelling where it gave one, since some know no other. */
  mimeType: string;
  base64: boolean;
}

/** An input's format is detected from its content later, so an unknown schema is no reason to refuse. */
export function inputFormat(parameter: Parameter, hint: FormatHint): Format {
  const candidates = byMediaType(parameter, hint);
  return candidates.find((format) => sameSchema(format, hint)) ?? candidates[0] ?? refuse(parameter, hint);
}

export function outputFormat(parameter: Parameter, hint: FormatHint): FormatChoice {
  const candidates = byMediaType(parameter, hint);
  const named = FORMATS.find(({ isAskedFor }) => isAskedFor?.(hint));
  const format =
    candidates.find((candidate) => (named ? candidate.name === named.name : sameSchema(candidate, hint))) ??
    candidates.find((candidate) => !candidate.schema || (!hint.schema && !named)) ??
    refuse(parameter, hint);
  const asked = hint.mimeType?.replace(/\s*;\s*charset=[^;]*/i, '');
  const base64 = isBase64(hint) || (!asked && !hint.encoding && defaultsToBase64(parameter, format));
  if (!asked || !hasMediaType(format, asked)) return { format, mimeType: format.mimeTypes[0], base64 };
  // The schemas want the first word in lower case, and a header wants plain characters.
  const mimeType = /^[ -~]+$/.test(asked) ? asked.replace(/^\w+/, (word) => word.toLowerCase()) : essenceOf(asked);
  return { format, mimeType, base64 };
}

function byMediaType(parameter: Parameter, hint: FormatHint): Format[] {
  const { mimeType, encoding } = hint;
  if (encoding && !KNOWN_ENCODINGS.test(encoding))
    notOffered(parameter, `The encoding ${quote(encoding)}`, '. Use UTF-8 or base64.');
  const offered = offeredFormats(parameter);
  // A file of no stated type takes any name but this, under which a client would look for a URL.
  if (mimeType && hasMediaType(wms, mimeType)) return offered.filter((format) => hasMediaType(format, mimeType));
  if (!mimeType || essenceOf(mimeType) === OCTET_STREAM) return offered;
  return offered.filter((format) => hasMediaType(format, mimeType) || format.mimeTypes[0] === OCTET_STREAM);
}

function hasMediaType(format: Format, mimeType: string): boolean {
  return [...format.mimeTypes, ...(format.aliases ?? [])].some((offered) => isSameType(offered, mimeType));
}

function sameSchema(format: Format, hint: FormatHint): boolean {
  const plain = (url: string): string => url.toLowerCase().replace(/^https?:\/\/|\/$/g, '');
  return !!hint.schema && !!format.schema && plain(format.schema) === plain(hint.schema);
}

function describe(mimeType = '', schema?: string): string {
  return schema ? `${mimeType} (${schema})`.trim() : mimeType;
}

function offerFor(parameter: Parameter): string {
  const offered = offeredFormats(parameter).map(({ mimeTypes, schema }) => describe(mimeTypes[0], schema));
  return `On offer: ${offered.join(', ')}.`;
}

function refuse(parameter: Parameter, { mimeType, schema }: FormatHint): never {
  notOffered(parameter, `The format ${quote(describe(mimeType, schema))}`, `. ${offerFor(parameter)}`);
}

function notOffered({ title }: Parameter, what: string, rest: string): never {
  throw new ServiceError('noSuchFormat', `${what} is not offered for "${title}"${rest}`, title);
}
