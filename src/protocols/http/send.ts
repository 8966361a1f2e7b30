import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { type Streamed, writeDocument, type XmlElement } from '../../formats/xml-write.js';
import type { Download } from '../../jobs/result-urls.js';
import { MemoryBlob } from '../../storage/blob.js';

/** A document up to this size goes out in one piece, with its length. */
const GATHERED_CHARACTERS = 64 * 1024;

export const XML_TYPE = 'text/xml; charset=UTF-8';

export function sendBytes(response: ServerResponse, status: number, type: string, body: Buffer | string): void {
  response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(body) }).end(body);
}

export async function sendXml(response: ServerResponse, root: XmlElement, status = 200): Promise<void> {
  const parts = writeDocument(root);
  if (parts.length === 1) return sendBytes(response, status, XML_TYPE, parts[0] as string);
  const pieces = flatten(parts);
  let head = '';
  while (head.length < GATHERED_CHARACTERS) {
    const { done, value } = await pieces.next();
    if (done) return sendBytes(response, status, XML_TYPE, head);
    head += value;
  }
  response.writeHead(status, { 'content-type': XML_TYPE }).write(head);
  await pipeline(pieces, response);
}

async function* flatten(parts: (string | Streamed)[]): AsyncGenerator<string | Buffer> {
  for (const part of parts) {
    if (typeof part === 'string') yield part;
    else yield* part;
  }
}

/** A program's output may be HTML or SVG, which must not run script on our origin. */
export function outputHeaders(output: Download): OutgoingHttpHeaders {
  const isText = output.base64 || !output.syntax;
  return {
    'content-type': isText ? 'text/plain; charset=UTF-8' : output.mimeType,
    'content-disposition': `inline; filename="${output.fileName.replace(/[^\w.-]/g, '_')}"`,
    'content-security-policy': "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    'x-content-type-options': 'nosniff',
  };
}

/** Sends an output's bytes, or those from `start` up to `end`. */
export async function sendOutput(
  response: ServerResponse,
  output: Download,
  range?: { start: number; end: number },
): Promise<void> {
  const { blob } = output;
  const { start, end } = range ?? { start: 0, end: blob.size };
  response.writeHead(range ? 206 : 200, { ...outputHeaders(output), 'content-length': end - start });
  if (response.req.method === 'HEAD') response.end();
  else if (blob instanceof MemoryBlob) response.end(blob.buffer.subarray(start, end));
  else await pipeline(blob.chunks(start, end), response);
}
