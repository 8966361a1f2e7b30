import { isUtf8 } from 'node:buffer';
import type { DataBlob } from '../blob/blob.js';
import type { Scratch } from '../blob/scratch.js';
import { DataError } from '../common/errors.js';
import { type Chunks, declaredEncoding, decodeChunks, markedEncoding } from '../common/text.js';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the ones that XML forbids
const FORBIDDEN_IN_XML = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g;
/** In a DOCTYPE's brackets only one alternative fits at each place, or one that is left open would take for ever. */
const PROLOG_PART =
  /\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^[>"']|"[^"]*"|'[^']*')*(?:\[(?:<!--(?:(?!-->).)*-->|<\?(?:(?!\?>).)*\?>|<(?!!--|\?)|[^<\]"']|"[^"]*"|'[^']*')*\]\s*)?>/sy;
/** Printable ASCII but for what is escaped. */
const PLAIN = /^[ !#-%'-;=?-~]*$/;
const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

const reference = (character: string): string => ESCAPES[character] ?? `&#${character.charCodeAt(0)};`;

/** Text as element content. What XML cannot carry at all becomes U+FFFD. */
export function escapeText(text: string): string {
  if (PLAIN.test(text)) return text;
  return text.replace(/[&<>\r]/g, reference).replace(FORBIDDEN_IN_XML, '\ufffd');
}

export function escapeAttribute(text: string): string {
  return PLAIN.test(text) ? text : escapeText(text).replace(/["\t\n]/g, reference);
}

export function fitsXml(bytes: Buffer): boolean {
  return isUtf8(bytes) && bytes.toString().search(FORBIDDEN_IN_XML) < 0;
}

/** Whether bytes are UTF-8 text and, if so, whether XML can carry all of it. */
export async function classifyText(chunks: Chunks): Promise<'xmlSafe' | 'text' | 'binary'> {
  let safe = true;
  try {
    for await (const text of decodeChunks(chunks, () => 'utf-8')) safe &&= text.search(FORBIDDEN_IN_XML) < 0;
  } catch (error) {
    if (error instanceof DataError) return 'binary';
    throw error;
  }
  return safe ? 'xmlSafe' : 'text';
}

function prologLength(text: string): number {
  let end = 0;
  for (PROLOG_PART.lastIndex = 0; PROLOG_PART.test(text); ) end = PROLOG_PART.lastIndex;
  return end;
}

export interface XmlRoot {
  name: string;
  namespace: string;
  offset: number;
}

/** The root element, from the first bytes of what may be an XML document. */
export function rootOf(head: Buffer): XmlRoot | undefined {
  const text = head.toString('latin1', 0, 64 * 1024).replace(/^\xef\xbb\xbf/, '   ');
  const offset = prologLength(text);
  const [, prefix, name, attributes = ''] =
    /^<(?:([^\s:<>]+):)?([^\s/<>]+)((?:"[^"]*"|'[^']*'|[^>"'])*)/.exec(text.slice(offset)) ?? [];
  const pairs = attributes.matchAll(/\s([^\s=]+)\s*=\s*(["'])(.*?)\2/gs);
  const declaration = [...pairs].find((each) => each[1] === (prefix ? `xmlns:${prefix}` : 'xmlns'));
  return name ? { name, namespace: declaration?.[3] ?? '', offset } : undefined;
}

/** A well-formed document without its prolog and trailing space, to stand inside another. */
export async function* rootElementOf(chunks: Chunks): AsyncGenerator<string> {
  let held = '';
  let inProlog = true;
  for await (const text of decodeChunks(chunks)) {
    held += text;
    if (inProlog) {
      held = held.slice(prologLength(held));
      inProlog = !/^<[^!?]/.test(held);
      if (inProlog) continue;
    }
    const content = held.trimEnd();
    held = held.slice(content.length);
    yield content;
  }
}

/**
 * An XML or JSON document as programs expect it: UTF-8, with no byte-order mark and no padding before a declaration.
 * One that is so already is returned as it is. `encoding` overrides its declaration.
 */
export async function asPlainUtf8(blob: DataBlob, scratch: Scratch, encoding?: string): Promise<DataBlob> {
  const head = await blob.slice(0, 1024);
  const actual = encoding ?? markedEncoding(head) ?? 'utf-8';
  const start = head.toString('latin1');
  const plainStart = !/^(\xef\xbb\xbf|\s+<\?xml)/.test(start) && /^utf-8$/i.test(declaredEncoding(start) ?? 'utf-8');
  if (actual === 'utf-8' && plainStart) return blob;
  return scratch.collect(decodeDocument(blob.chunks(), () => actual));
}

/** Decodes XML or JSON, and corrects the encoding in its declaration. `choose` is as for `decodeChunks`. */
export async function* decodeDocument(
  chunks: Chunks,
  choose?: (head: Buffer) => string | undefined,
): AsyncGenerator<string> {
  let started = false;
  for await (const text of decodeChunks(chunks, choose)) {
    const piece: string = started
      ? text
      : text.trimStart().replace(/^(<\?xml\s[^>]*?encoding\s*=\s*["'])[^"']+/, '$1UTF-8');
    started ||= piece !== '';
    yield piece;
  }
}

/** UTF-8 XML without its declaration. Python's lxml refuses one in a document that a program has read as text. */
export async function withoutDeclaration(blob: DataBlob, scratch: Scratch): Promise<DataBlob> {
  const length = /^<\?xml\s[^>]*>\s*/.exec((await blob.slice(0, 1024)).toString('latin1'))?.[0].length;
  return length ? scratch.collect(blob.chunks(length)) : blob;
}
