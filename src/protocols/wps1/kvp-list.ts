import { quote } from '../../common/errors.js';
import { invalid } from '../errors.js';
import { percentDecode } from '../percent.js';

const ATTRIBUTES = 'mimeType encoding schema uom dataType href method body bodyReference crs asReference'.split(' ');

export interface ListItem {
  id: string;
  /** Absent where the item has no "=". */
  value?: Buffer;
  attribute(name: string): string | undefined;
}

/**
 * Reads `id=value@attribute=text;…`. The parts are encoded one by one, so the text is cut before it is decoded.
 * A text with no bare "=" was encoded as a whole, perhaps after its parts were.
 */
export function parseList(key: string, encoded: string): ListItem[] {
  const encodedWhole = !encoded.includes('=');
  const text = encodedWhole ? percentDecode(encoded).toString('latin1') : encoded;
  const decode = (part: string): Buffer => percentDecode(part, !encodedWhole);
  const items = text.replace(/^(?:\[|%5B)(.*)(?:\]|%5D)$/is, '$1').split(';');

  return items.filter(Boolean).map((item) => {
    // An "@" that starts no attribute, as in a mail address, belongs to the value.
    const [head = '', ...pairs] = item.split(/@(?=(?:\w+(?::|%3A))?\w+=)/i);
    const [id, value] = splitPair(head);
    const attributes = new Map<string, string>();
    for (const [written, content = ''] of pairs.map(splitPair)) {
      const local = written.replace(/^.*(:|%3A)/i, '').toLowerCase();
      const name = ATTRIBUTES.find((known) => known.toLowerCase() === local);
      if (!name) {
        // What was written is not quoted, since it may be part of a password.
        const message = `${key} has an unknown attribute on ${quote(id)}; there are ${ATTRIBUTES.join(', ')}. An "@" inside a value is written %40.`;
        throw invalid(key, message);
      }
      attributes.set(name, decode(content).toString().trim());
    }
    return {
      id: decode(id).toString().trim(),
      value: value === undefined ? undefined : decode(value),
      attribute: (name) => attributes.get(name) || undefined,
    };
  });
}

function splitPair(text: string): [string, string?] {
  const at = text.indexOf('=');
  return at < 0 ? [text] : [text.slice(0, at), text.slice(at + 1)];
}
