import { DataError } from '../../../common/errors.js';
import type { Note } from '../../problems.js';
import { decodeSaved } from '../../saved-text.js';

const NOT_WESTERN = /[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]/;
/** Central European letters where Windows-1252 has signs such as £ and ³. Units such as m³s are no such word. */
const SIGN_IN_WORD = /[a-z](?<!m|ft)[\xb3\xb9\xbe\xbf][a-z]|[\xa3\xaf][\xe0-\xff]|[a-z]\x9f/;

export function textOfTable(bytes: Buffer, note: Note): string {
  return decodeSaved(bytes, () => checkWestern(bytes, note));
}

/** A spreadsheet saves in the system's code page. Only Western text is told by its bytes: its accents stand apart. */
function checkWestern(bytes: Buffer, note: Note): void {
  const latin1 = bytes.toString('latin1');
  const doubtful = NOT_WESTERN.exec(latin1) ?? SIGN_IN_WORD.exec(latin1);
  const line = doubtful && latin1.slice(0, doubtful.index).split('\n').length;
  if (line)
    throw new DataError(
      `it is not UTF-8, and line ${line} is not Western text; save it as UTF-8, or state its charset`,
    );
  note('It is not UTF-8, and was read as Windows-1252. If its accents come out wrong, save it as UTF-8.');
}

/** Whether a table's last row seems to hold the sums of the others. */
export function looksLikeTotals(cells: string[]): boolean {
  return cells.some((cell) => /^(grand )?(totals?|sum):?$/i.test(cell));
}
