import { DataError, quote } from '../common/errors.js';
import { withoutLogin } from '../common/urls.js';
import { looksLikeBase64 } from '../formats/base64-look.js';
import { isBase64, isTextType } from '../formats/format.js';
import { type InputDescription, isComplex, isDirectory } from '../process/description.js';
import type { InlineValue } from './request.js';
import { isNeverText, takesAnything } from './wanted.js';

const HEAD_BYTES = 8 * 1024;
const AS_REFERENCE = 'To have it fetched, send it as a reference: {"href": …} in the OGC API, or a Reference in WPS';

/**
 * Looks for signs that characters in a request are not the data itself. Where they cannot be, that is an error, and
 * where they may be, a message. Says whether they are base64, though the caller did not say so.
 */
export async function examineInline(
  input: InputDescription,
  value: InlineValue,
  note: (message: string) => void,
): Promise<boolean> {
  if (!isComplex(input.type) || value.form === 'bytes') return false;
  const { title, type, mimeType = '' } = input;
  const isWhole = value.blob.size <= HEAD_BYTES;
  const text = String(await value.blob.slice(0, HEAD_BYTES)).trim();
  const doubt = (what: string, remedy: string): void =>
    note(`The input "${title}" ${what}, and the program got it as it is. ${remedy}.`);

  if (isWhole && /^(https?|ftp|s3|file):\/\/\S+$/i.test(text)) {
    const mayBeData = takesAnything(input) || (type === 'file' && /^text\//i.test(mimeType));
    if (!mayBeData) throw new DataError(`it is the URL ${quote(withoutLogin(text))}, not data. ${AS_REFERENCE}`);
    doubt('is the text of a URL', AS_REFERENCE);
  }
  if (isNeverText(mimeType) && isWhole && !text) throw new DataError(`it is empty, where ${mimeType} was expected`);
  if (isBase64(value)) return false;
  if ((type === 'file' || type === 'json') && isWhole && isLinkLike(text))
    doubt('is a JSON object with an "href"', 'To have that fetched, send an object with only "href" and "type"');
  if ((type === 'file' || type === 'json') && isStepLike(text))
    doubt('looks like a nested process or a collection', 'To have it resolved, send it alone, with no unknown members');
  // A tar has no first bytes by which its base64 could be known.
  if (isDirectory(input)) return looksLikeBase64(text, isWhole);
  if (type !== 'file' || isTextType(mimeType)) return false;

  if (!looksLikeBase64(text, isWhole)) return false;
  if (isNeverText(mimeType) && !value.encoding) return true;
  // Plain words and sequences are in the alphabet too, but seldom mix its kinds of character.
  const isLikely = /=$|[a-z][A-Z]/.test(text);
  // With a mimeType, the input is described as taking base64.
  if (isLikely || (mimeType && !value.encoding))
    doubt('looks like base64', 'To have it decoded, give it the encoding "base64"');
  return false;
}

function isStepLike(text: string): boolean {
  const [, ownMembers = ''] = /^\[?\s*\{([^{]*)/.exec(text) ?? [];
  if (/"collection"\s*:\s*"https?:/.test(ownMembers)) return true;
  return /"process"\s*:\s*"/.test(ownMembers) && /"(in|out)puts?"\s*:/.test(text);
}

function isLinkLike(text: string): boolean {
  try {
    return text.startsWith('{') && /^https?:\/\//i.test(JSON.parse(text).href);
  } catch {
    return false;
  }
}
