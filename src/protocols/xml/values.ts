import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { decodeChunks } from '../../common/text.js';
import { escapeText } from '../../formats/xml-text.js';
import type { Content, Streamed } from '../../formats/xml-write.js';

export const XSD_TYPES: Record<string, string> = {
  int: 'integer',
  double: 'double',
  boolean: 'boolean',
  string: 'string',
  datetime: 'dateTime',
  date: 'date',
  time: 'time',
};

export function textContent(blob: DataBlob): Content {
  return blob instanceof MemoryBlob ? blob.buffer.toString() : escaped(decodeChunks(blob.chunks(), () => 'utf-8'));
}

export async function* escaped(texts: AsyncIterable<string>): Streamed {
  for await (const text of texts) yield escapeText(text);
}
