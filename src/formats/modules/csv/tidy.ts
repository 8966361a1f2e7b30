import { stringify } from 'csv-stringify/sync';
import type { DataBlob } from '../../../blob/blob.js';
import { DataError } from '../../../common/errors.js';
import type { Conversion } from '../../format.js';
import type { Note } from '../../problems.js';
import { Decimals } from './decimals.js';
import { filledWidth, type Layout, layoutOf } from './layout.js';
import { splitRows } from './rows.js';
import { looksLikeTotals, textOfTable } from './text.js';

const SAMPLE_CHARACTERS = 256 * 1024;
const ROWS_AT_ONCE = 1000;
/** How a spreadsheet is made to keep a code's zeros. */
const TEXT_FORMULA = /^="([^"]*)"$/;

interface Row {
  cells: string[];
  line: number;
}

/** Writes a table again with commas, decimal points and LF, in UTF-8. Its text is read twice, and never held as rows. */
export async function tidyCsv({ blob, scratch, note }: Conversion): Promise<DataBlob> {
  const text = textOfTable(await blob.bytes(), note);
  if (/^\s*($|<[?!a-z]|\[\s*[[{]|\{\s*")|\0/i.test(text.slice(0, 4096)))
    throw new DataError('it is not a table in CSV');
  const layout = layoutOf(text.slice(0, SAMPLE_CHARACTERS));
  if (layout.doubt) note(layout.doubt);
  const decimals = new Decimals(layout.delimiter, note);
  const { start, end, names } = survey(rowsOf(text, layout, note), decimals, note);
  decimals.settle(names);
  function* written(): Generator<string> {
    let rows: string[][] = [];
    let isHeader = true;
    for (const { cells } of rowsOf(text, layout, () => {})) {
      const plain = Array.from({ length: end - start }, (_, index) =>
        decimals.plain(cells[start + index] ?? '', start + index),
      );
      rows.push(isHeader ? plain.map((cell) => cell.trim()) : plain);
      isHeader = false;
      if (rows.length < ROWS_AT_ONCE) continue;
      yield linesOf(rows);
      rows = [];
    }
    yield linesOf(rows);
  }
  return scratch.collect(written());
}

/** An empty line would be no row at all. */
function linesOf(rows: string[][]): string {
  return stringify(rows, { quoted_empty: rows[0]?.length === 1 || undefined, quoted_match: /\r/ });
}

/** Checks the rows' lengths, and finds the columns that are in use. */
function survey(rows: Iterable<Row>, decimals: Decimals, note: Note): { start: number; end: number; names: string[] } {
  let header: Row | undefined;
  let last: Row | undefined;
  let [start, end, shortest] = [Number.POSITIVE_INFINITY, 1, { cells: Number.POSITIVE_INFINITY, line: 0 }];
  for (const row of rows) {
    const { cells, line } = row;
    header ??= row;
    last = row;
    const width = filledWidth(cells);
    if (width > header.cells.length)
      throw new DataError(
        `line ${line} has ${width} values, but line ${header.line} has ${header.cells.length}; each column needs a heading, also one of row names, and a value with a delimiter in it needs quotes`,
      );
    if (width)
      start = Math.min(
        start,
        cells.findIndex((cell) => cell.trim() !== ''),
      );
    end = Math.max(end, width);
    if (cells.length < shortest.cells) shortest = { cells: cells.length, line };
    decimals.learn(cells, line, row === header);
  }
  if (!header) throw new DataError('it has no rows');
  if (last && last !== header && looksLikeTotals(last.cells))
    note(`Line ${last.line} looks like a row of totals, but the program got it as it did the others.`);
  if (shortest.cells < end)
    note(
      `Line ${shortest.line} has only ${shortest.cells} of ${end} values. Such lines were filled up with empty ones.`,
    );
  // Without a header, an empty first column may be one whose values are all missing.
  if (header.cells.some((cell) => /^\s*[+-]?[\d.,]+\s*$/.test(cell))) start = 0;
  if (start > 0) note('The empty columns before the table were left out.');
  return { start, end, names: header.cells };
}

/** The table's own rows: none of the titles above it, and no empty ones. In a single column, those are missing values. */
function* rowsOf(text: string, layout: Layout, note: Note): Generator<Row> {
  let [hasStarted, hasTitle] = [false, false];
  let empty: Row[] = [];
  for (const row of recordsOf(text, layout)) {
    if (filledWidth(row.cells) === 0) empty.push(row);
    else if (!hasStarted && isTitle(row.cells, layout)) hasTitle = true;
    else {
      if (!hasStarted && hasTitle) note(`The table starts in line ${row.line}; what stands above it was left out.`);
      if (hasStarted && layout.width === 1) yield* empty;
      else if (hasStarted && empty.some(({ cells }) => cells.length > 1))
        note('Its rows with no values were left out.');
      [hasStarted, empty] = [true, []];
      yield row;
    }
  }
}

function isTitle(cells: string[], { width, hasBareHeader }: Layout): boolean {
  const filled = filledWidth(cells);
  return !hasBareHeader && filled < width && (filled === 1 || !!cells[0]?.startsWith('#'));
}

function* recordsOf(text: string, { delimiter, isSpaced, hasSeparatorLine }: Layout): Generator<Row> {
  for (const row of splitRows(text, delimiter, isSpaced)) {
    if (row.isOpen) throw new DataError(`it is not CSV: a quote in line ${row.line} is never closed`);
    if (hasSeparatorLine && row.line === 1) continue;
    yield {
      line: row.line,
      cells: row.cells.map((cell) => (cell[0] === '=' ? cell.replace(TEXT_FORMULA, '$1') : cell)),
    };
  }
}
