import { splitRows } from './rows.js';

/** Where two split a table equally well, the commas are more likely to be inside its values. */
const DELIMITERS = ['\t', ';', '|', ','];
const SAMPLE_ROWS = 200;
const NUMBER_WITH_COMMA = /^\s*[+\u2212-]?[\d.]+(,\d+(e[+-]?\d+)?)?\s*$/i;
const SEPARATOR_LINE = /^"?sep=(.)"?(?=[\r\n])/i;
/** For a table of one column. */
export const NO_DELIMITER = '\0';

/** How a table's text is laid out. */
export interface Layout {
  delimiter: string;
  /** Whether a space follows each delimiter. */
  isSpaced: boolean;
  /** Excel's line `sep=;` is the first row, and is no part of the table. */
  hasSeparatorLine: boolean;
  /** How many cells most rows have, without the empty ones at their end. */
  width: number;
  /** The first row names only its first column, but is no title, since numbers follow it at once. */
  hasBareHeader?: boolean;
  /** Another way in which the table could be meant. */
  doubt?: string;
}

export function filledWidth(cells: string[]): number {
  return cells.findLastIndex((cell) => cell.trim() !== '') + 1;
}

/** Finds the layout from the start of a table: the delimiter is the one that gives most rows the same number of cells. */
export function layoutOf(start: string): Layout {
  const stated = SEPARATOR_LINE.exec(start)?.[1];
  const text = start.replace(SEPARATOR_LINE, '');
  const lines = text.split(/[\r\n]+/).filter((line) => line.trim());
  const trials = (stated ? [stated] : DELIMITERS).map((delimiter) => {
    const parts = lines.find((line) => line.includes(delimiter))?.split(delimiter) ?? [];
    const isSpaced = delimiter !== '\t' && parts.length > 1 && parts.slice(1).every((part) => /^ +\S/.test(part));
    const rows = sampleOf(text, delimiter, isSpaced);
    const [cells, count] = commonest(rows.map(({ length }) => length).filter((length) => length > 1));
    const [width] = commonest(rows.map(filledWidth).filter((length) => length > 1));
    return { delimiter, isSpaced, width, rows, share: cells ? count / rows.length : 0, first: rows[0]?.length ?? 0 };
  });
  const [best] = trials.toSorted((a, b) => b.share - a.share) as [(typeof trials)[0]];
  // A heading above numbers with decimal commas, or above texts of which a few have a delimiter in them.
  const isOneColumn =
    !stated &&
    best.first === 1 &&
    (lines
      .slice(1, -1)
      .concat(lines.slice(1).slice(-1))
      .every((line) => NUMBER_WITH_COMMA.test(line)) ||
      best.share < 1 / 3);
  if (isOneColumn || best.share === 0)
    return { delimiter: NO_DELIMITER, isSpaced: false, hasSeparatorLine: !!stated, width: 1, doubt: spaceDoubt(lines) };
  const { delimiter, isSpaced, width, rows } = best;
  const [first = [], second = []] = rows;
  const isBare = first.length >= width && width > 1 && filledWidth(first) === 1;
  const hasBareHeader = isBare && /^[^\s#]+$/.test(first[0] ?? '') && second.some(isMeasure);
  const doubt = (stated ? undefined : commaDoubt(lines)) ?? titleDoubt(rows, hasBareHeader);
  return { delimiter, isSpaced, hasSeparatorLine: !!stated, width, hasBareHeader, doubt };
}

/** A number, but not a year, which may be the name of a column. */
function isMeasure(cell: string): boolean {
  return /^\s*[+-]?\d[\d.,]*\s*$/.test(cell) && !/^\s*(1[89]|2[01])\d\d\s*$/.test(cell);
}

function spaceDoubt(lines: string[]): string | undefined {
  const rows = lines.slice(0, SAMPLE_ROWS).map((line) => line.trim().split(/ +/));
  if (rows.length > 1 && rows.every(({ length }) => length > 1) && rows.slice(1).every((row) => row.some(isMeasure)))
    return 'It was read as one column, since spaces do not separate values. For several, use commas, semicolons or tabs.';
  return undefined;
}

function commaDoubt([header = '', ...lines]: string[]): string | undefined {
  const rows = lines.slice(0, SAMPLE_ROWS);
  if (/^[^,]+, [^,]+$/.test(header) && rows.length && rows.every((line) => /^[+-]?\d+,\d+$/.test(line)))
    return 'It was read as two columns. If it is one column with decimal commas, put its heading in quotes.';
  return undefined;
}

function titleDoubt([first = [], second = [], third = []]: string[][], hasBareHeader: boolean): string | undefined {
  const named = filledWidth(first);
  const hasHeaderBelow = named > 1 && !second.some(isMeasure) && third.slice(named).some(isMeasure);
  if (hasBareHeader || (hasHeaderBelow && !first[0]?.startsWith('#')))
    return 'Its first row was taken for the header, though it names too few columns. If it is a title, remove it.';
  return undefined;
}

function sampleOf(text: string, delimiter: string, isSpaced: boolean): string[][] {
  const rows: string[][] = [];
  for (const { cells } of splitRows(text, delimiter, isSpaced)) {
    if (filledWidth(cells) && rows.push(cells) === SAMPLE_ROWS) break;
  }
  return rows;
}

/** The value that stands most often, and how often. Of two such, the greater. */
function commonest(values: number[]): [value: number, count: number] {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
}
