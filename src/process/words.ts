/** Splits a command into words as a POSIX shell quotes them. Nothing is expanded or interpreted. */
export function splitWords(command: string): string[] {
  const piece = /(\s+|\\\n)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|(\$\{[^{}'"\\]*\}|[^\s'"\\])/sy;
  const words: string[] = [];
  let word: string | undefined;
  for (let at = 0; at < command.length; at = piece.lastIndex) {
    const match = piece.exec(command);
    if (!match) {
      const wanted = command[at] === '\\' ? 'a character after the last backslash' : `a closing ${command[at]}`;
      throw new Error(`expected ${wanted} (the one at position ${at + 1} is left open)`);
    }
    const [, gap, single, double, escaped, plain] = match;
    if (gap === undefined) {
      word = (word ?? '') + (single ?? escaped ?? plain ?? double?.replace(/\\([$`"\\])|\\\n/g, '$1'));
    } else if (word !== undefined && gap !== '\\\n') {
      words.push(word);
      word = undefined;
    }
  }
  return word === undefined ? words : [...words, word];
}

export const PLACEHOLDER = /\$\{([^{}]+)\}/g;

/** The names in a word's `${name}` forms, declared or not. */
export function placeholdersIn(word: string): string[] {
  return word.includes('${') ? Array.from(word.matchAll(PLACEHOLDER), (match) => match[1] as string) : [];
}

export function placeholder(title: string): string {
  return `\${${title}}`;
}

/** A name with each accent joined to its letter, as keyboards type it. macOS gives the two apart. */
export function composed(name: string): string {
  return /\p{M}/u.test(name) ? name.normalize() : name;
}

export function withComposedNames(word: string): string {
  return word.replace(PLACEHOLDER, composed);
}
