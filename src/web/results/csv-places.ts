import { placesIn } from '../../formats/modules/csv/places.js';
import type { Sheet } from './csv.js';

const WKT_START = /^\s*(SRID=\d+;)?(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)/i;

/** A coordinate has no thousands, so its comma marks decimals. NaN if the cell is no number. */
export function coordinateOf(cell = ''): number {
  const text = cell.replace(',', '.').replace('\u2212', '-').replace('°', '').trim();
  return text ? Number(text) : Number.NaN;
}

/** The column of WKT, or those of x and y, by the names that the server's conversion knows. None if there are neither. */
export function placeColumns({ head, rows }: Sheet): number[] {
  const columns = placesIn(head, rows[0]).slice(0, 2);
  const isPlace = (cell = ''): boolean =>
    columns.length === 1 ? WKT_START.test(cell) : Number.isFinite(coordinateOf(cell));
  return rows.some((cells) => columns.every((column) => isPlace(cells[column]))) ? columns : [];
}
