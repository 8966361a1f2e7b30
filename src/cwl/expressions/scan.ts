import { DataError } from '../../common/errors.js';
import type { Version } from '../model.js';

/** Text as it stands, or `$(…)` or `${…}` with its brackets. */
export type Piece = string | { code: string };

const CLOSING: Record<string, string> = { '(': ')', '{': '}', '[': ']' };
/** Strings and comments, in which brackets mean nothing. */
const INERT = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`(?:[^`\\]|\\.)*`|\/\/[^\n]*\n|\/\*.*?\*\//sy;
const REGULAR_EXPRESSION = /\/(?:[^\n\\/[]|\\.|\[(?:[^\n\\\]]|\\.)*\])+\//y;
/** After these, a slash starts a regular expression and is no division. */
const BEFORE_OPERAND = /(?:[(,=:[!&|?{};+\-*%<>~^]|\b(?:return|typeof|case|in))\s*$/;

/** Slashes that seem to open something and do not. Each costs a search to the end of the text. */
const MOST_STRAYS = 100;

export const hasExpression = (text: string): boolean => /\$[({]/.test(text);

export function piecesOf(text: string, version: Version): Piece[] {
  // v1.2 was the first to say what a backslash does. Older documents are written for a runner that drops each.
  const marks = version === 'v1.2' ? /\\(\$[({]|\\)|\$[({]/g : /\\(.)|\$[({]/gs;
  const pieces: Piece[] = [];
  let [plain, at] = ['', 0];
  for (let mark = marks.exec(text); mark; mark = marks.exec(text)) {
    plain += text.slice(at, mark.index) + (mark[1] ?? '');
    if (mark[1] === undefined) {
      marks.lastIndex = endOfCode(text, mark.index + 1);
      pieces.push(plain, { code: text.slice(mark.index + 1, marks.lastIndex) });
      plain = '';
    }
    at = marks.lastIndex;
  }
  return [...pieces, plain + text.slice(at)].filter((piece) => piece !== '');
}

function endOfCode(text: string, start: number): number {
  const [opening, closing] = [text[start] as string, CLOSING[text[start] as string]];
  const skip = (pattern: RegExp, at: number): number | undefined => {
    pattern.lastIndex = at;
    return pattern.test(text) ? pattern.lastIndex - 1 : undefined;
  };
  for (let [at, depth, strays] = [start, 0, 0]; at < text.length && strays < MOST_STRAYS; at++) {
    const mark = text[at] as string;
    if (mark === opening) depth++;
    else if (mark === closing && --depth === 0) return at + 1;
    else if (/["'`/]/.test(mark)) {
      const mayBePattern = mark === '/' && BEFORE_OPERAND.test(text.slice(Math.max(start, at - 40), at));
      const end = skip(INERT, at) ?? (mayBePattern ? skip(REGULAR_EXPRESSION, at) : undefined);
      if (end === undefined && mark !== '/') break;
      if (end === undefined && (mayBePattern || /[*/]/.test(text[at + 1] ?? ''))) strays++;
      at = end ?? at;
    }
  }
  throw new DataError(`expected a closing "${closing}" for the "$${opening}" at position ${start}`);
}
