import { parse as parseContentType } from 'content-type';
import type { DataBlob } from '../blob/blob.js';
import { DataError, DataTooLarge } from '../common/errors.js';
import { essenceOf } from './format.js';

const LONGEST_HEADERS = 8 * 1024;

export interface Part {
  /** Their names are in lower case, and their bytes are read as Latin-1. */
  headers: Record<string, string>;
  type: string;
  start: number;
  end: number;
}

/** Finds the parts of a multipart body. `what` names the body in errors. */
export async function partsOf(blob: DataBlob, contentType: string, what: string, most: number): Promise<Part[]> {
  // Some servers leave the boundary out of the header.
  const boundary =
    parseContentType(contentType).parameters.boundary ??
    /^--(\S+)/m.exec((await blob.slice(0, LONGEST_HEADERS)).toString('latin1'))?.[1];
  if (!boundary) throw new DataError(`the ${what} is multipart, but has no boundary`);
  const parts: Part[] = [];
  let open: Omit<Part, 'end'> | undefined;
  let lineEnd = 0;
  let seen = 0;
  for await (const at of positionsOf(`\n--${boundary}`, blob)) {
    if (++seen > most + 1) throw new DataTooLarge(`the ${what} has more than ${most} parts`);
    const after = at + boundary.length + 3;
    const text = (await blob.slice(after, LONGEST_HEADERS)).toString('latin1');
    const [, isLast, carriageReturn] = /^(?:(--)|[ \t]*(\r?)\n)/.exec(text) ?? [];
    if (isLast === undefined && carriageReturn === undefined) continue;
    if (open) {
      // Where lines end in a bare line feed, a carriage return before the boundary is data.
      const endsInReturn = lineEnd > 0 && (await blob.slice(at - 1, 1))[0] === 0x0d;
      parts.push({ ...open, end: Math.max(open.start, endsInReturn ? at - 1 : at) });
    }
    if (isLast) return parts;
    lineEnd = carriageReturn?.length ?? 0;
    const blank = /\n\r?\n/.exec(text);
    if (!blank) break;
    const lines = text
      .slice(0, blank.index)
      .replace(/\r?\n[ \t]/g, ' ')
      .matchAll(/^([\w-]+):(.*)/gm);
    const headers = Object.fromEntries(
      [...lines].map(([, name = '', value = '']) => [name.toLowerCase(), value.trim()]),
    );
    open = {
      headers,
      type: essenceOf(headers['content-type'] ?? 'text/plain'),
      start: after + blank.index + blank[0].length,
    };
  }
  throw new DataError(`the multipart ${what} broke off before its last boundary`);
}

/** The data counts as having a line feed before it, at -1, so that a boundary on its first line is found. */
async function* positionsOf(text: string, blob: DataBlob): AsyncGenerator<number> {
  const needle = Buffer.from(text, 'latin1');
  let window = Buffer.from('\n');
  let offset = -1;
  for await (const chunk of blob.chunks()) {
    window = Buffer.concat([window, chunk]);
    for (let at = window.indexOf(needle); at >= 0; at = window.indexOf(needle, at + 1)) yield offset + at;
    const passed = Math.max(0, window.length - needle.length + 1);
    window = window.subarray(passed);
    offset += passed;
  }
}
