const STRING_END = /(?<!\\)(?:\\\\)*"/g;
const STRUCTURE = /["[\]{}]/g;
const SCALAR_END = /[\s,\]}]|$/g;

/**
 * A value inside JSON that is known to be valid, as its own text. Data is cut out rather than parsed and written
 * anew, which would round long numbers and respell others.
 */
export class JsonText {
  constructor(readonly text: string) {}

  get kind(): 'object' | 'array' | 'string' | 'null' | 'scalar' {
    return ({ '{': 'object', '[': 'array', '"': 'string', n: 'null' } as const)[this.text[0] as '{'] ?? 'scalar';
  }

  /** A string's content, or any other value's text. */
  get content(): string {
    return this.kind === 'string' ? JSON.parse(this.text) : this.text;
  }

  /** An array's elements, or an object's keys and values in turn. */
  *parts(): Generator<JsonText> {
    const { text } = this;
    for (let start = 1; start < text.length - 1; ) {
      if (/[\s,:]/.test(text[start] as string)) start++;
      else {
        const end = endOfValue(text, start);
        yield new JsonText(text.slice(start, end));
        start = end;
      }
    }
  }

  properties(): Map<string, JsonText> {
    const parts = this.kind === 'object' ? [...this.parts()] : [];
    return new Map(
      parts.flatMap((key, index) => (index % 2 ? [] : [[key.content, parts[index + 1] as JsonText] as const])),
    );
  }
}

function after(pattern: RegExp, text: string, start: number): number {
  pattern.lastIndex = start;
  pattern.test(text);
  return pattern.lastIndex;
}

function endOfValue(text: string, start: number): number {
  if (!/["[{]/.test(text[start] as string)) return after(SCALAR_END, text, start) - 1;
  let at = start;
  let depth = 0;
  do {
    at = after(STRUCTURE, text, at);
    const mark = text[at - 1];
    if (mark === '"') at = after(STRING_END, text, at);
    else depth += mark === '{' || mark === '[' ? 1 : -1;
  } while (depth > 0);
  return at;
}
