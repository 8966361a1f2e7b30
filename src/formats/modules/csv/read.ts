import { parse } from 'csv-parse/sync';
import { DataError, messageOf, quote } from '../../../common/errors.js';
import { featureOf, type Layer } from '../../features.js';
import type { Conversion } from '../../format.js';
import { readWkt } from '../../gdal/wkt.js';
import { isPlainNumber } from '../../numbers.js';
import type { Note } from '../../problems.js';
import { guessTypes, renamed } from '../../vector/columns.js';
import type { Geometry } from '../../vector/geometry.js';
import { namesDegrees, placesIn } from './places.js';
import { looksLikeTotals, textOfTable } from './text.js';

const DELIMITERS = [',', ';', '\t', '|'];
/** A title or notes may stand above the header. */
const MOST_TITLE_ROWS = 20;
const MISSING = /^(|-|NA|#?N\/A|NaN|null|None)$/i;

interface Row {
  record: string[];
  info: { lines: number };
}

/** `places` are the columns of the WKT, or of x, y and any height. */
interface Header {
  delimiter: string;
  index: number;
  places: number[];
}

export async function readCsv({ blob, note }: Conversion): Promise<Layer> {
  const text = textOfTable(await blob.bytes(), note).replace(/^"?sep=."?(?=[\r\n])/i, '');
  const { delimiter, index, places } = findHeader(text);
  const all = rowsOf(text, delimiter);
  const [header, ...rows] = all.slice(index) as [Row, ...Row[]];
  if (index > 0) note(`The header is in line ${header.info.lines}; what stands above it was left out.`);
  for (const { record, info } of rows) {
    if (record.slice(header.record.length).some(Boolean))
      throw new DataError(`line ${info.lines} has ${record.length} values, but the header has ${header.record.length}`);
  }
  const last = rows.at(-1);
  if (last && looksLikeTotals(last.record))
    note(`Line ${last.info.lines} looks like a row of totals, but became a feature as the others did.`);

  const cellsOf = (place: number): string[] => rows.map(({ record }) => record[place] ?? '');
  const lineOf = (row: number): string => `line ${rows[row]?.info.lines}`;
  const { geometries, crs } =
    places.length === 1
      ? await readWkt(cellsOf(places[0] as number), lineOf, note)
      : { geometries: rows.map((row) => pointOf(row, header, places, note)), crs: undefined };
  const found = header.record
    .map((name, place) => ({ name, type: 'text' as const, values: cellsOf(place) }))
    .filter(({ name, values }, place) => !places.includes(place) && (name || values.some(Boolean)));
  const columns = renamed(found, note, (name, suffix) => (name || 'field') + suffix);
  const features = geometries.map((geometry, row) =>
    featureOf(geometry, Object.fromEntries(columns.map(({ name, values }) => [name, values[row]]))),
  );
  const hasNamedAxes = places.length > 1;
  const hasDecimalCommas = hasNamedAxes && places.some((place) => cellsOf(place).some((x) => x.includes(',')));
  guessTypes(features, hasDecimalCommas ? ',' : '.', { hasPointZero: true });
  for (const column of columns) {
    const [name, values] = [column.name, column.values as string[]];
    const decimal = values.findIndex((text) => /[.,]/.test(text));
    if (typeof features[decimal]?.properties?.[name] === 'string' && values.every(isNumberOrMissing))
      note(`The field ${quote(name)} is text, so that values keep their digits and signs as they were written.`);
  }
  const isInDegrees = hasNamedAxes && namesDegrees(header.record[places[0] as number] ?? '');
  return { features, crs, withoutCrs: 'names no CRS', hasNamedAxes, isInDegrees };
}

function isNumberOrMissing(text: string): boolean {
  return MISSING.test(text) || isPlainNumber(text.replace(',', '.'));
}

function rowsOf(text: string, delimiter: string, to?: number): Row[] {
  const layout = { delimiter, record_delimiter: ['\r\n', '\n', '\r'], trim: delimiter !== '\t' };
  const leniency = { relax_column_count: true, relax_quotes: true, skip_records_with_empty_values: true };
  try {
    return parse(text, { ...layout, ...leniency, to, info: true }) as unknown as Row[];
  } catch (error) {
    if (to) return [];
    throw new DataError(`it is not CSV: ${messageOf(error)}`);
  }
}

function findHeader(text: string): Header {
  const candidates = DELIMITERS.flatMap((delimiter) =>
    rowsOf(text, delimiter, MOST_TITLE_ROWS).map(({ record }, index, rows) => ({
      delimiter,
      index,
      record,
      places: placesIn(record, rows[index + 1]?.record),
    })),
  );
  // A row that falls into more columns was split at the right character.
  const [header] = candidates
    .filter(({ places }) => places.length > 0)
    .sort((a, b) => a.index - b.index || b.record.length - a.record.length);
  if (header) return header.record.length === 1 ? { ...header, delimiter: '\0' } : header;
  const found = quote(/.+/.exec(text)?.[0] ?? '');
  throw new DataError(`it has no columns lon and lat, x and y, or WKT; its first line is ${found}`);
}

function pointOf({ record, info }: Row, header: Row, places: number[], note: Note): Geometry | null {
  const given = places.filter((place, axis) => axis < 2 || !MISSING.test(record[place]?.trim() ?? ''));
  if (given.some((place) => MISSING.test(record[place]?.trim() ?? ''))) {
    note('Rows that lack a coordinate became features without a geometry.');
    return null;
  }
  const coordinates = given.map((place) => {
    const written = record[place] ?? '';
    const text = written
      .trim()
      .replace(',', '.')
      .replace(/^\u2212/, '-')
      .replace(/\s*°$/, '');
    if (isPlainNumber(text)) return Number(text);
    throw new DataError(
      `line ${info.lines}: expected a number as ${quote(header.record[place] ?? '')}, found ${quote(written)}`,
    );
  });
  return { type: 'Point', coordinates };
}
