import { escapeAttribute } from '../../formats/xml-text.js';

/** Markup that needs no more escaping. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Part = Html | string | false | undefined | Part[];

function markupOf(part: Part): string {
  if (Array.isArray(part)) return part.map(markupOf).join('');
  return part instanceof Html ? part.markup : escapeAttribute(part || '');
}

/** A template in which every string that is put in stays text. */
export function html(strings: TemplateStringsArray, ...parts: Part[]): Html {
  return new Html(strings.map((string, index) => string + markupOf(parts[index])).join(''));
}
