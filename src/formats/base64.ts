import { DataError, quote } from '../common/errors.js';
import type { Chunks } from '../common/text.js';

/** Decodes either alphabet, across any white space. Node's own decoder skips what it does not know, in silence. */
export async function* decodeBase64(chunks: Chunks): AsyncGenerator<Buffer> {
  let rest = '';
  let padded = false;
  for await (const chunk of chunks) {
    const text = chunk.toString('latin1').replace(/[ \t\r\n]+/g, '');
    const stray = /[^\w+/=-]/.exec(text)?.[0];
    if (stray) throw new DataError(`it is not base64: it holds ${quote(stray)}`);
    const padding: number = padded ? 0 : text.indexOf('=');
    if (padding >= 0 && /[^=]/.test(text.slice(padding))) throw new DataError('it is not base64: data follows its "="');
    padded = padding >= 0;
    const digits = rest + (padded ? text.slice(0, padding) : text);
    const whole = digits.length - (digits.length % 4);
    rest = digits.slice(whole);
    yield Buffer.from(digits.slice(0, whole), 'base64');
  }
  if (rest.length === 1) throw new DataError('it is not base64: it is cut short');
  yield Buffer.from(rest, 'base64');
}

export async function* encodeBase64(chunks: Chunks): AsyncGenerator<string> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = rest.length ? Buffer.concat([rest, chunk]) : chunk;
    const whole = bytes.length - (bytes.length % 3);
    rest = bytes.subarray(whole);
    yield bytes.toString('base64', 0, whole);
  }
  yield rest.toString('base64');
}
