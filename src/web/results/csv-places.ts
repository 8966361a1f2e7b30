import type { Sheet } from './csv.js';

const AXES: [x: RegExp, y: RegExp][] = [
  [/^(decimal)?(lon|lng|long|longitude)(dd|deg|e|wgs84)?$/, /^(decimal)?(lat|latitude)(dd|deg|n|wgs84)?$/],
  [/^(point)?x(coord|coordinate)?$/, /^(point)?y(coord|coordinate)?$/],
  [/^easting$/, /^northing$/],
];
const WKT_NAME = /^(wkt|geom|geometry|thegeom|wktgeom|geomwkt|geometrywkt)$/;
const WKT_START = /^\s*(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)/i;

/** A coordinate has no thousands, so its comma marks decimals. NaN if the cell is no number. */
export function coordinateOf(cell = ''): number {
  const text = cell.replace(',', '.').replace('\u2212', '-').replace('°', '').trim();
  return text ? Number(text) : Number.NaN;
}

/** The column of WKT, or those of x and y, by the names that the server's conversion knows. None if there are neither. */
export function placeColumns({ head, rows }: Sheet): number[] {
  const names = head.map((name) => name.toLowerCase().replace(/\(.*\)|\[.*\]|[\s_.°-]/g, ''));
  const columnOf = (pattern: RegExp): number => names.findIndex((name) => pattern.test(name));
  const shapes = columnOf(WKT_NAME);
  if (rows.some((cells) => WKT_START.test(cells[shapes] ?? ''))) return [shapes];
  const hasNumbers = (columns: number[]): boolean =>
    rows.some((cells) => columns.every((column) => Number.isFinite(coordinateOf(cells[column]))));
  return AXES.map((patterns) => patterns.map(columnOf)).find(hasNumbers) ?? [];
}
