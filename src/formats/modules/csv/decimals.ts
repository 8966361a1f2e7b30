import { DataError, quote } from '../../../common/errors.js';
import type { Note } from '../../problems.js';

type Mark = ',' | '.';

/** A number's digits and separators, between the signs that measurements have around them. */
const NUMBER =
  /^\s*([<>≤≥]?=? ?[+\u2212-]?)([.,]?\d(?:[\d.,'’ \u00a0\u2009\u202f]*\d)?)((?:e[+-]?\d+)?[ \u00a0]?[%°€]?)\s*$/i;
const FORMS: Record<Mark, RegExp> = {
  ',': /^(\d*|[1-9]\d{0,2}([.'’ \u00a0\u2009\u202f])\d{3}(\2\d{3})*)(,\d+)?$/,
  '.': /^(\d*|[1-9]\d{0,2}([,'’ \u00a0\u2009\u202f])\d{3}(\2\d{3})*)(\.\d+)?$/,
};
/** What stands for no value, a spreadsheet's errors, and the T of a trace of rain. */
const MISSING = /^\s*(|-+|\.|n[./]? ?[ad]\.?|k\. ?A\.|NaN|null|None|missing|#[a-z][a-z/0]*[!?]?|T|trace)\s*$/i;

interface Place {
  line: number;
  cell: string;
}

/** What the cells of one column show. */
class Column {
  numbers = 0;
  texts = 0;
  /** The first cell that has each mark before its decimals beyond doubt. */
  readonly proofs: Partial<Record<Mark, Place>> = {};
  /** The first cell such as 1,234 or 1.234, by its separator. */
  readonly doubts: Partial<Record<Mark, Place>> = {};
  /** Whether it has digits in groups that are not those of an address or a code, such as 1,234,567. */
  isGrouped = false;

  get isNumeric(): boolean {
    return this.numbers > 0 && this.numbers >= this.texts;
  }

  add(cell: string, line: number): void {
    const digits = NUMBER.exec(cell)?.[2] ?? '?';
    const [asComma, asPoint] = [FORMS[','].test(digits), FORMS['.'].test(digits)];
    if (!asComma && !asPoint && !MISSING.test(cell)) this.texts++;
    if (!asComma && !asPoint) return;
    this.numbers++;
    const mark = asComma ? ',' : '.';
    if (asComma && asPoint && /[.,]/.test(digits)) this.doubts[digits.includes(',') ? ',' : '.'] ??= { line, cell };
    else if (digits.includes(mark)) this.proofs[mark] ??= { line, cell };
    else this.isGrouped ||= /[,'’\u00a0\u2009\u202f]/.test(digits);
  }
}

/** Learns from all of a table's cells how its numbers are written, and then writes them plainly. Other cells stay as they are. */
export class Decimals {
  private readonly columns: Column[] = [];
  private marks: (Mark | undefined)[] = [];

  constructor(
    private readonly delimiter: string,
    private readonly note: Note,
  ) {}

  learn(cells: string[], line: number, isHeader: boolean): void {
    for (const [place, cell] of cells.entries()) {
      this.columns[place] ??= new Column();
      if (!isHeader || NUMBER.test(cell)) this.columns[place].add(cell, line);
    }
  }

  /** Throws where a number could be read in two ways. */
  settle(names: string[]): void {
    const numeric = this.columns.filter(({ isNumeric }) => isNumeric);
    const proven = ([',', '.'] as const).filter((mark) => numeric.some(({ proofs }) => proofs[mark]));
    this.marks = this.columns.map((column, place) =>
      column.isNumeric ? this.markOf(column, proven, quote(names[place] ?? '')) : undefined,
    );
    for (const [place, { isNumeric, proofs }] of this.columns.entries()) {
      if (isNumeric || !proofs[',']) continue;
      const [name, cell] = [names[place] ?? '', proofs[','].cell].map((text) => quote(text));
      this.note(`The column ${name} is mostly text, so values such as ${cell} kept their commas.`);
    }
  }

  plain(cell: string, place: number): string {
    const mark = this.marks[place];
    if (!mark && !cell.includes('\u2212')) return cell;
    const [, before = '', digits = '?', after = ''] = (this.columns[place]?.isNumeric && NUMBER.exec(cell)) || [];
    if (!FORMS[','].test(digits) && !FORMS['.'].test(digits)) return cell;
    // A column may have been typed with both marks.
    const own = mark && (FORMS[mark].test(digits) ? mark : mark === ',' ? '.' : ',');
    const plain = own ? digits.replace(own === ',' ? /[^\d,]/g : /[^\d.]/g, '').replace(',', '.') : digits;
    return before.replace('\u2212', '-') + plain + after;
  }

  /** The mark before a column's decimals, or nothing if its digits are to stay as they are. */
  private markOf({ proofs, doubts, isGrouped }: Column, proven: Mark[], name: string): Mark | undefined {
    const ambiguous = ({ line, cell }: Place): DataError =>
      new DataError(
        `line ${line}: ${quote(cell)} in the column ${name} is ambiguous, since its separator may mark thousands or decimals; save the table without thousands separators, and with one kind of decimal mark`,
      );
    const doubt = doubts[','] ?? doubts['.'];
    if (proofs[','] && proofs['.'] && doubt) throw ambiguous(doubt);
    if (proofs[','] && this.delimiter === ',')
      this.note(`The commas in the column ${name} were read as decimal marks.`);
    if (proofs[','] ?? proofs['.']) return this.noting(proofs[','] ? ',' : '.', doubts, name);
    if (doubts['.'] && (doubts[','] || (proven.includes(',') && !proven.includes('.')))) throw ambiguous(doubts['.']);
    if (doubts['.'] && this.delimiter === ';' && proven.length === 0)
      this.note(`In the column ${name}, the point of ${quote(doubts['.'].cell)} was read as a decimal mark.`);
    if (!doubts[',']) return isGrouped ? '.' : undefined;
    const [only] = isGrouped ? ['.' as const] : proven.length === 1 ? proven : [];
    if (only) return this.noting(only, doubts, name);
    // Semicolons are what a spreadsheet uses where the comma is taken.
    if (this.delimiter !== ';' || proven.length) throw ambiguous(doubts[',']);
    this.note(`In the column ${name}, the comma of ${quote(doubts[','].cell)} was read as a decimal mark.`);
    return ',';
  }

  private noting(mark: Mark, doubts: Column['doubts'], name: string): Mark {
    const grouped = doubts[mark === ',' ? '.' : ','];
    if (grouped)
      this.note(`In the column ${name}, the separator of ${quote(grouped.cell)} was read as marking thousands.`);
    return mark;
  }
}
