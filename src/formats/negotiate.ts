import { quote, ServiceError } from '../common/errors.js';
import type { Parameter } from '../process/definition.js';
import { essenceOf, type Format, type FormatHint, OCTET_STREAM, offeredFormats } from './format.js';

const KNOWN_ENCODINGS = /^(base64|utf-?(8|16(le|be)?)|binary|raw|8bit|(us-)?ascii|iso-8859-\d+|latin-?1|windows-\d+)$/i;

export interface FormatChoice {
  format: Format;
  /** In the client's spelling where it gave one, since some know no other. */
  mimeType: string;
}

/** For an input the content has the last word, so a schema that we do not know is no reason to refuse. */
export function inputFormat(parameter: Parameter, hint: FormatHint): Format {
  const candidates = byMediaType(parameter, hint);
  return candidates.find((format) => sameSchema(format, hint)) ?? candidates[0] ?? refuse(parameter, hint);
}

export function outputFormat(parameter: Parameter, hint: FormatHint): FormatChoice {
  const candidates = byMediaType(parameter, hint);
  const format =
    candidates.find((candidate) => sameSchema(candidate, hint)) ??
    candidates.find((candidate) => !hint.schema || !candidate.schema) ??
    refuse(parameter, hint);
  const asked = hint.mimeType?.replace(/\s*;\s*charset=[^;]*/i, '');
  if (!asked || !hasMediaType(format, asked)) return { format, mimeType: format.mimeTypes[0] };
  // The schemas want the first word in lower case, and a header wants plain characters.
  const mimeType = /^[ -~]+$/.test(asked) ? asked.replace(/^\w+/, (word) => word.toLowerCase()) : essenceOf(asked);
  return { format, mimeType };
}

function byMediaType(parameter: Parameter, hint: FormatHint): Format[] {
  const { mimeType, encoding } = hint;
  if (encoding && !KNOWN_ENCODINGS.test(encoding)) {
    const message = `The encoding ${quote(encoding)} is not offered for "${parameter.title}". Use UTF-8 or base64.`;
    throw new ServiceError('noSuchFormat', message, parameter.title);
  }
  const offered = offeredFormats(parameter);
  if (!mimeType || essenceOf(mimeType) === OCTET_STREAM) return offered;
  return offered.filter((format) => hasMediaType(format, mimeType) || format.mimeTypes[0] === OCTET_STREAM);
}

function hasMediaType(format: Format, mimeType: string): boolean {
  return format.mimeTypes.some((offered) => essenceOf(offered) === essenceOf(mimeType));
}

function sameSchema(format: Format, hint: FormatHint): boolean {
  const plain = (url: string): string => url.toLowerCase().replace(/^https?:\/\/|\/$/g, '');
  return !!hint.schema && !!format.schema && plain(format.schema) === plain(hint.schema);
}

function refuse(parameter: Parameter, hint: FormatHint): never {
  const describe = (mimeType = '', schema?: string): string => (schema ? `${mimeType} (${schema})`.trim() : mimeType);
  const offered = offeredFormats(parameter).map((format) => describe(format.mimeTypes[0], format.schema));
  const asked = quote(describe(hint.mimeType, hint.schema));
  const message = `The format ${asked} is not offered for "${parameter.title}". On offer: ${offered.join(', ')}.`;
  throw new ServiceError('noSuchFormat', message, parameter.title);
}
