/** Matches one character, or with "*" any number. */
type Token = '*' | ((character: string) => boolean);

const CLASSES: Record<string, string> = {
  alpha: 'a-zA-Z',
  digit: '0-9',
  alnum: 'a-zA-Z0-9',
  upper: 'A-Z',
  lower: 'a-z',
  blank: ' \\t',
  cntrl: '\\p{Cc}',
  graph: '!-~',
  print: ' -~',
  space: '\\s',
  xdigit: '0-9a-fA-F',
  punct: '!-\\/:-@\\[-`\\{-~',
};
const TOKEN = /\[([!^]?)(\]?(?:\[:\w+:\]|\\.|[^\]\\]){0,255})\]|\\(.)|./gsu;

export const hasWildcards = (pattern: string): boolean => /[*?[\\]/.test(pattern);

/**
 * A test of one name against one part of a glob, as glob(3) has it. It makes no regular expression of the whole, since
 * a deployed package could write one that takes for ever.
 */
export function matcherOf(pattern: string): (name: string) => boolean {
  const tokens = Array.from(pattern.matchAll(TOKEN), ([whole, negation, set, escaped]): Token => {
    if (set) return bracket(set, !!negation);
    return whole === '*' ? '*' : (character) => whole === '?' || character === (escaped ?? whole);
  });
  return (name) => {
    if (name.startsWith('.') && !/^\\?\./.test(pattern)) return false;
    const characters = [...name];
    let [at, next, star, resume] = [0, 0, -1, 0];
    while (at < characters.length) {
      const token = tokens[next];
      if (token === '*') [star, resume] = [next++, at];
      else if (token?.(characters[at] as string)) [at, next] = [at + 1, next + 1];
      else if (star < 0) return false;
      else [at, next] = [++resume, star + 1];
    }
    return tokens.slice(next).every((token) => token === '*');
  };
}

function bracket(set: string, isNegated: boolean): Token {
  const source = set.replace(/\[:(\w+):\]|\\(.)|[\][^]/gsu, (written, name?: string, escaped?: string) => {
    if (name) return Object.hasOwn(CLASSES, name) ? (CLASSES[name] as string) : '';
    return `\\u{${(escaped ?? written).codePointAt(0)?.toString(16)}}`;
  });
  try {
    const members = new RegExp(`[${source}]`, 'u');
    return (character) => members.test(character) !== isNegated;
  } catch {
    // A range that runs backwards has no members.
    return () => isNegated;
  }
}
