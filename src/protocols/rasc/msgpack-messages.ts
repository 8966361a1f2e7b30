import { decode, encode } from '@msgpack/msgpack';
import { DataError, messageOf } from '../../common/errors.js';
import type { Call, Result } from './methods.js';

const REQUEST = 0;
const REPLY = 1;
const NOTIFICATION = 2;
const LONGEST_NAME = 1024;

export interface Message extends Call {
  /** A notification has none, and gets no reply. */
  id?: number;
}

export function readMessage(frame: Buffer): Message {
  const [type, ...rest] = decoded(frame);
  const id = type === REQUEST ? rest.shift() : undefined;
  const [method, params] = rest;
  const hasHead = type === NOTIFICATION || Number.isSafeInteger(id);
  if (!hasHead || rest.length !== 2 || !(method instanceof Uint8Array) || !Array.isArray(params))
    throw new DataError('expected [0, id, method, parameters] or [2, method, parameters]');
  return { id: id as number | undefined, method: Buffer.from(method.subarray(0, LONGEST_NAME)).toString(), params };
}

/** Strings stay bytes, so that text which is not UTF-8 is never mended in silence. */
function decoded(frame: Buffer): unknown[] {
  try {
    return decode(frame, { rawStrings: true }) as unknown[];
  } catch (error) {
    throw new DataError(`it cannot be decoded: ${messageOf(error)}`);
  }
}

export function writeReply(id: number, error: string | null, result: Result): Buffer {
  return Buffer.concat(piecesOf([REPLY, id, error, result]));
}

/** RaSC's clients may predate the type str8, which the library's encoder cannot be told to avoid. */
function piecesOf(value: unknown): Uint8Array[] {
  if (Array.isArray(value)) return [head(value.length, 0x90, 16, 0xdc), ...value.flatMap(piecesOf)];
  if (typeof value !== 'string') return [encode(value, { initialBufferSize: 16 })];
  const bytes = Buffer.from(value);
  return [head(bytes.length, 0xa0, 32, 0xda), bytes];
}

/** The type for a 32-bit length follows the one for 16 bits. */
function head(length: number, shortType: number, shortLimit: number, type16: number): Buffer {
  if (length < shortLimit) return Buffer.of(shortType + length);
  const width = length <= 0xffff ? 2 : 4;
  const bytes = Buffer.alloc(1 + width, width === 2 ? type16 : type16 + 1);
  bytes.writeUIntBE(length, 1, width);
  return bytes;
}
