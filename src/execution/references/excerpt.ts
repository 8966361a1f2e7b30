import { markedEncoding } from '../../common/text.js';

/** As much of an answer as is looked at to tell what it is. */
export const HEAD_BYTES = 64 * 1024;
const LONGEST_EXCERPT = 400;
const ENTITIES: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'", nbsp: ' ' };
/** What a reader would not see. Each alternative also ends with the text, so that none is searched for twice. */
const UNSEEN =
  /<!\[CDATA\[(.*?)(?:\]\]>|$)|<(script|style)\b.*?(?:<\/\2>|$)|<!--.*?(?:-->|$)|<!DOCTYPE[^<>[]*\[.*?(?:\]\s*>|$)|<[^>]*(?:>|$)/gis;

/** The start of an answer as text. It may be cut anywhere, so bad bytes are no error. */
export function textOf(head: Buffer): string {
  const marked = markedEncoding(head) ?? '';
  const encoding = /^(utf-16[lb]e|iso-8859-1|windows-1252)$/.test(marked) ? marked : 'utf-8';
  return new TextDecoder(encoding).decode(head.subarray(0, HEAD_BYTES)).trim();
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: these tell binary data from text
export const isReadable = (text: string): boolean => !/[\0-\x08\x0e-\x1f]/.test(text);

/** A colon and the quoted words of an answer, for the end of a message. Empty if it has no words. */
export function excerptOf(head: Buffer): string {
  const text = textOf(head);
  const words = (text.startsWith('<') ? wordsIn(text) : text).replace(/\s+/g, ' ').trim();
  if (!words || !isReadable(words)) return '';
  return `: "${words.length > LONGEST_EXCERPT ? `${words.slice(0, LONGEST_EXCERPT)}…` : words}"`;
}

function wordsIn(markup: string): string {
  const code = /\s(?:exceptionCode|code)=["']([\w.:-]{1,60})/.exec(markup)?.[1];
  const words = markup
    .replace(UNSEEN, ' $1 ')
    .replace(/&(?:#(\d{1,4})|(\w+));/g, (written, number?: string, name = '') =>
      number
        ? String.fromCharCode(Number(number))
        : Object.hasOwn(ENTITIES, name)
          ? (ENTITIES[name] as string)
          : written,
    );
  return code ? `${code}: ${words}` : words;
}
