import { parse } from 'csv-parse/sync';
import { stringify } from 'csv-stringify/sync';
import { DataError, messageOf, quote } from '../../common/errors.js';
import { plainNumber } from '../../formats/numbers.js';
import type { Note } from '../../formats/problems.js';
import { looseLabel, spelledAs } from './labels.js';

/** What a spreadsheet would run as a formula. */
const FORMULA = /^'*[=+\-@\t\r]/;
const NO_VALUE = /^(|-|na|nan|n\/a|null)$/i;
/** A comma that cannot mark thousands. It settles what the others in the file are, such as that of 1,000. */
const DECIMAL_COMMA = /^[+-]?(0?,\d+|\d+,(\d\d?|\d{4,}))$/;
/** A reader would take these in a label for the delimiter. */
const QUOTING = { quoted_match: /[;\t]/ };

export interface Table {
  labels: string[];
  /** Square. NaN is a cell with no value. */
  rows: number[][];
  isPhylip: boolean;
}

/** The columns' labels, and the rows, each of which starts with its own label. */
interface Cells {
  labels: string[];
  records: string[][];
}

export function* matrixCsv(labels: string[], cell: (row: number, column: number) => number): Generator<string> {
  const safe = labels.map((label) => (FORMULA.test(label) ? `'${label}` : label));
  yield stringify([['', ...safe]], QUOTING);
  for (const [row, label] of safe.entries()) {
    const values = labels.map((_, column) => cell(row, column));
    yield `${stringify([[label]], { ...QUOTING, eof: false })},${values.map((value) => (Number.isNaN(value) ? '' : Number(value.toPrecision(10)))).join(',')}\n`;
  }
}

/**
 * Reads a labelled matrix: CSV with commas, semicolons or tabs, or PHYLIP's form. One triangle is enough. `note` gets
 * the rest of a sentence that starts with the matrix's name.
 */
export function readMatrix(text: string, note: Note): Table {
  const isPhylip = /^\s*\d+\s*$/.test(/.*\S.*/.exec(text)?.[0] ?? '');
  const { labels: columns, records } = isPhylip ? phylipRecords(text) : withoutRemarks(csvRecords(text), note);
  const labels = spelledAs(
    columns,
    records.map(([label]) => plainLabel(label)),
  );
  if (labels.length < 2)
    throw new DataError('expected a matrix of at least two labelled rows, under a row of their labels');
  const byLabel = new Map(records.map((record) => [plainLabel(record[0]), record]));
  const lacking = labels.find((label) => !byLabel.has(label));
  if (lacking !== undefined) throw new DataError(`it has a column ${quote(lacking)} but no such row`);
  if (records.length !== labels.length) {
    const extra = [...byLabel.keys()].find((label) => !labels.includes(label));
    throw new DataError(
      extra === undefined
        ? `it has ${labels.length} columns but ${records.length} rows`
        : `it has a row ${quote(extra)} but no such column`,
    );
  }
  const hasDecimalCommas = records.some((record) => record.slice(1).some((cell) => DECIMAL_COMMA.test(cell)));
  const plain = (cell = ''): string => (hasDecimalCommas ? cell.replace(/^([+-]?\d*),(?=\d+$)/, '$1.') : cell);
  const rows = labels.map((label) => {
    const record = byLabel.get(label) as string[];
    if (record.slice(labels.length + 1).some(Boolean))
      throw new DataError(`row ${quote(label)} has more cells than there are labels`);
    return labels.map((column, index) => cellValue(plain(record[index + 1]), label, column));
  });
  return { labels, rows: withoutFiller(rows, note), isPhylip };
}

/** A column of words that no row is named after is no part of the matrix. */
function withoutRemarks({ labels, records }: Cells, note: Note): Cells {
  const rowLabels = new Set(records.map(([label]) => looseLabel(plainLabel(label))));
  const isRemark = labels.map((label, column) => {
    if (rowLabels.has(looseLabel(label))) return false;
    const cells = records.map((record) => record[column + 1] ?? '').filter((cell) => !NO_VALUE.test(cell));
    return cells.length > 0 && !cells.some((cell) => /^[+\u2212-]?[.,]?\d[\d.,e+-]*$/i.test(cell));
  });
  for (const label of labels.filter((_, column) => isRemark[column]))
    note(`has a column ${quote(label)} of words, which was left out.`);
  return {
    labels: labels.filter((_, column) => !isRemark[column]),
    records: records.map((record) => record.filter((_, place) => !isRemark[place - 1])),
  };
}

/** Programs that compute one triangle fill the other with zeros. A mean of the two would halve every value. */
function withoutFiller(rows: number[][], note: Note): number[][] {
  const side = (sign: number): number[] =>
    rows.flatMap((row, index) => (sign > 0 ? row.slice(index + 1) : row.slice(0, index)));
  const filler = [1, -1].find((sign) => side(sign).every((value) => value === 0) && side(-sign).some(Boolean));
  if (!filler || rows.length < 3) return rows;
  note(`has only zeros ${filler > 0 ? 'above' : 'below'} its diagonal, so only the other triangle was read.`);
  return rows.map((row, index) =>
    row.map((value, column) => (Math.sign(column - index) === filler ? Number.NaN : value)),
  );
}

function plainLabel(cell = ''): string {
  return FORMULA.test(cell) ? cell.replace(/^'/, '') : cell;
}

function cellValue(cell: string, row: string, column: string): number {
  try {
    return NO_VALUE.test(cell) ? Number.NaN : Number(plainNumber(cell, 'a number'));
  } catch (error) {
    throw new DataError(`row ${quote(row)}, column ${quote(column)}: ${messageOf(error)}`);
  }
}

/** The delimiter is the one that gives the most cells to the last line. Titles above the labels are skipped. */
function csvRecords(text: string): Cells {
  const lastLine = (
    text
      .trimEnd()
      .split(/[\r\n]+/)
      .findLast((line) => /\w/.test(line)) ?? ''
  ).replace(/"[^"]*"/g, '');
  const delimiter = ['\t', ';', ','].find((candidate) => lastLine.includes(candidate)) ?? ' ';
  let records: string[][];
  try {
    const source = delimiter === ' ' ? text.replace(/ +/g, ' ') : text;
    records = parse(source, {
      delimiter,
      trim: true,
      relax_column_count: true,
      relax_quotes: true,
      record_delimiter: ['\r\n', '\n', '\r'],
    });
  } catch (error) {
    throw new DataError(`it is not CSV: ${messageOf(error)}`);
  }
  const filled = records.filter((record) => record.some(Boolean));
  const table = filled.slice(
    Math.max(
      0,
      filled.findIndex((record) => record.filter(Boolean).length > 1),
    ),
  );
  const [header = [], ...body] = withLabelsFirst(withoutEmptyColumns(table));
  const named = header.slice(0, header.findLastIndex(Boolean) + 1);
  // R leaves out the corner cell.
  const hasCorner =
    !named[0] || named.length !== body.length || looseLabel(named[0]) !== looseLabel(body[0]?.[0] ?? '');
  return { labels: named.slice(hasCorner ? 1 : 0).map(plainLabel), records: body };
}

function withoutEmptyColumns(table: string[][]): string[][] {
  const isEmpty = (table[0] ?? []).map((_, column) => table.every((record) => !record[column]));
  return table.map((record) => record.filter((_, column) => !isEmpty[column]));
}

/** The rows' labels are the first column that holds only words of the header. */
function withLabelsFirst(table: string[][]): string[][] {
  const [header = [], ...body] = table;
  const known = new Set(header.filter(Boolean).map(looseLabel));
  const isLabel = (cell = ''): boolean => known.has(looseLabel(cell));
  // Labels may be numbers, so a first column with a mistake in it must not lose to a column of values.
  if (body.some(([first]) => isLabel(first))) return table;
  const place = header.findIndex((_, column) => body.every((record) => isLabel(record[column])));
  if (place < 1) return table;
  return table.map((record) => [record[place] ?? '', ...record.filter((_, column) => column !== place)]);
}

function phylipRecords(text: string): Cells {
  const [count = '', ...words] = text.trim().split(/\s+/);
  const size = Number(count);
  const widths = [(): number => size, (row: number): number => row + 1, (row: number): number => row];
  const width = widths.find(
    (each) =>
      size <= words.length &&
      Array.from({ length: size }, (_, row) => each(row) + 1).reduce((a, b) => a + b, 0) === words.length,
  );
  if (!width)
    throw new DataError(
      `it announces ${size} rows, as PHYLIP does, but has neither a square nor a triangle of that size`,
    );
  const records = Array.from({ length: size }, (_, row) => words.splice(0, width(row) + 1));
  return { labels: records.map(([label]) => plainLabel(label)), records };
}
