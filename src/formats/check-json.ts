import { parseJson } from '../common/json.js';
import { decodeText } from '../common/text.js';
import { tooDeep } from './problems.js';

export function readJson(bytes: Buffer, maxDepth: number): unknown {
  const text = decodeText(bytes);
  checkJsonDepth(text, maxDepth);
  return parseJson(text);
}

export function checkJsonDepth(text: string, maxDepth: number): void {
  jsonWalker((_mark, depth) => {
    if (depth > maxDepth) throw tooDeep(maxDepth);
  })(text);
}

/**
 * Gives a function that takes JSON piece by piece, and visits each bracket, comma and colon outside its strings.
 * A bracket has the depth of what it encloses.
 */
export function jsonWalker(visit: (mark: string, depth: number, at: number) => void): (piece: string) => void {
  let [depth, offset, inString, escaped] = [0, 0, false, false];
  return (piece) => {
    for (let index = 0; index < piece.length; index++) {
      const mark = piece[index];
      if (escaped) escaped = false;
      else if (mark === '"') inString = !inString;
      else if (inString) escaped = mark === '\\';
      else if (mark === ',' || mark === ':') visit(mark, depth, offset + index);
      else if (mark === '{' || mark === '[') visit(mark, ++depth, offset + index);
      else if (mark === '}' || mark === ']') visit(mark, depth--, offset + index);
    }
    offset += piece.length;
  };
}
