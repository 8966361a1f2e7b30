import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { DataError, quote } from '../common/errors.js';
import { type Limits, tooLarge } from '../common/limits.js';
import { decodeText } from '../common/text.js';
import { boxToProgram, parseBoxText } from '../process/bbox.js';
import { isFreeText } from '../process/definition.js';
import type { InputDescription } from '../process/description.js';
import { readLiteral } from '../process/literal.js';
import type { PendingValue } from './request.js';

/** What is known of where a file came from. */
export interface FileFacts {
  href?: string;
  /** As the caller, or a reference's server, gives it. */
  fileName?: string;
  /** Which of its input's list of media types it has. */
  mimeType?: string;
  isOwnResult?: boolean;
  /** What its server said that its coordinates are in. */
  crs?: string;
}

/** A literal's one word or a box's four, or data for a file or stdin. */
export type ReadyValue = { words: string[] } | ({ blob: DataBlob } & FileFacts);

export type ReadyInputs<Input = InputDescription> = Map<Input, ReadyValue[]>;

export type CheckedValue = ReadyValue | { pending: PendingValue };

export function contentOf(value: ReadyValue): DataBlob {
  return 'blob' in value ? value.blob : new MemoryBlob(value.words.join(' '));
}

/** A literal or a box, from its text. */
export async function readSimpleValue(input: InputDescription, blob: DataBlob, limits: Limits): Promise<ReadyValue> {
  if (input.type === 'string' && !input.allowed && !input.pattern && !isFreeText(input)) return { blob };
  // The kernel's limit counts an argument's terminator.
  if (blob.size >= limits.maxArgument) throw tooLarge(`The input "${input.title}"`, limits, 'maxArgument', input.title);
  const bytes = await blob.bytes();
  if (input.type === 'bbox') return { words: boxToProgram(input, parseBoxText(decodeText(bytes))) };
  if (input.type !== 'string') return { words: [readLiteral(input, decodeText(bytes))] };

  const text = bytes.toString();
  if (!Buffer.from(text).equals(bytes)) throw new DataError('it is not UTF-8 text');
  if (text.includes('\0')) throw new DataError(`an argument cannot hold a NUL character, found in ${quote(text)}`);
  return { words: [readLiteral(input, text)] };
}
