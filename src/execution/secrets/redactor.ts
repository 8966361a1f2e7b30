import type { Chunks } from '../../common/text.js';

export const REDACTED = '[secret]';

/** Shorter lines of a secret of several lines, such as "{", would be found everywhere. */
const SHORTEST_PART = 6;
/** The longest escape of one byte. */
const WIDEST_ESCAPE = 8;
const ESCAPES =
  /%(?:25)*([\da-f]{2})|\\+x([\da-f]{2})|((?:\\+u[\da-f]{4})+)|&#x([\da-f]{1,2});|&#(\d{1,3});|&(amp|lt|gt|quot|apos);|\\+|\+/gi;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

type Range = [start: number, end: number];

/**
 * Takes secrets out of what a program prints: as they are, in base64, or escaped for a URL, a string or XML. Encoders
 * differ in what they escape, so the text is unescaped and then searched. All texts in here have one character a byte.
 */
export class Redactor {
  private readonly needles: string[];
  private readonly longest: number;

  constructor(secrets: Buffer[]) {
    const forms = secrets.flatMap((secret) => [...linesOf(secret), ...base64Of(secret)]);
    const needles = forms.flatMap((form) => [form, simplified(form), unescaped(form)]);
    this.needles = [...new Set(needles)].filter((needle) => needle.trim());
    this.longest = WIDEST_ESCAPE * Math.max(0, ...forms.map(({ length }) => length));
  }

  /** The text may quote what was redacted before. */
  text(text: string): string {
    const parts = Buffer.from(text).toString('latin1').split(REDACTED);
    return parts.map((part) => replaced(part, this.find(part)).toString()).join(REDACTED);
  }

  /** Gives the function that takes a stream's chunks, and at its end none. It holds back an unfinished line. */
  stream(): (chunk?: Buffer) => Buffer {
    let pending = '';
    return (chunk) => {
      pending += chunk?.toString('latin1') ?? '';
      const lineEnd = Math.max(pending.lastIndexOf('\n'), pending.lastIndexOf('\r')) + 1;
      const settled = chunk ? Math.max(lineEnd, pending.length - this.longest) : pending.length;
      const found = settled ? this.find(pending).filter(([start]) => start < settled) : [];
      const ready = pending.slice(0, Math.max(settled, found.at(-1)?.[1] ?? 0));
      pending = pending.slice(ready.length);
      return replaced(ready, found);
    };
  }

  async *chunks(chunks: Chunks): AsyncGenerator<Buffer> {
    const pass = this.stream();
    for await (const chunk of chunks) yield pass(chunk);
    yield pass();
  }

  /** In order, with those that overlap joined. */
  private find(text: string): Range[] {
    const plain = unescaped(text);
    const escaped = plain === text ? [] : this.rangesIn(plain);
    const origins = escaped.length ? originsOf(text) : [];
    const all = [
      ...this.rangesIn(text),
      ...escaped.map(([start, end]) => [origins[start]?.[0], origins[end - 1]?.[1]] as Range),
    ];
    const joined: Range[] = [];
    for (const range of all.sort((a, b) => a[0] - b[0])) {
      const last = joined.at(-1);
      if (last && range[0] < last[1]) last[1] = Math.max(last[1], range[1]);
      else joined.push(range);
    }
    return joined;
  }

  private rangesIn(text: string): Range[] {
    const ranges: Range[] = [];
    for (const needle of this.needles) {
      for (let at = text.indexOf(needle); at >= 0; at = text.indexOf(needle, at + needle.length))
        ranges.push([at, at + needle.length]);
    }
    return ranges;
  }
}

/** Searching line by line finds a secret however its line ends are written. */
function linesOf(secret: Buffer): string[] {
  const lines = secret.toString('latin1').match(/[^\r\n\t ](?:[^\r\n\t]*[^\r\n\t ])?/g) ?? [];
  const long = lines.filter(({ length }) => length >= SHORTEST_PART);
  return long.length ? long : lines;
}

/** The characters that depend on the secret alone, for each of the three places in a group at which it can start. */
function base64Of(secret: Buffer): string[] {
  return (secret.length < SHORTEST_PART ? [] : [0, 1, 2]).map((before) =>
    Buffer.concat([Buffer.alloc(before), secret])
      .toString('base64')
      .slice(Math.ceil((before * 4) / 3), Math.floor(((before + secret.length) * 4) / 3)),
  );
}

/** A backslash may or may not be an escape, and a plus may or may not be a space, so neither counts. */
function simplified(text: string): string {
  return text.replaceAll('\\', '').replaceAll('+', ' ');
}

function meaningOf(...[written, percent, hex, units, hexEntity, entity, name]: string[]): string {
  const byte = percent ?? hex ?? hexEntity;
  if (byte ?? entity) return simplified(String.fromCharCode(byte ? Number.parseInt(byte, 16) : Number(entity)));
  if (!units) return ENTITIES[name?.toLowerCase() ?? ''] ?? simplified(written ?? '');
  const utf16 = Buffer.from(units.replace(/\\+u/gi, ''), 'hex').swap16();
  return simplified(Buffer.from(utf16.toString('utf16le')).toString('latin1'));
}

function unescaped(text: string): string {
  return text.replace(ESCAPES, meaningOf);
}

/** For each character of the unescaped text, what it was made from. */
function originsOf(text: string): Range[] {
  const origins: Range[] = [];
  let at = 0;
  for (const match of text.matchAll(ESCAPES)) {
    while (at < match.index) origins.push([at, ++at]);
    at += match[0].length;
    for (const _ of meaningOf(...match)) origins.push([match.index, at]);
  }
  while (at < text.length) origins.push([at, ++at]);
  return origins;
}

function replaced(text: string, ranges: Range[]): Buffer {
  const kept = [...ranges, [text.length]].map(([start], index) => text.slice(ranges[index - 1]?.[1] ?? 0, start));
  return Buffer.from(kept.join(REDACTED), 'latin1');
}
