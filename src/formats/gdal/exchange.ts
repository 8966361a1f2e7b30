// Features pass to and from GDAL as a GeoPackage. It holds every double and 64-bit integer exactly, which GDAL's text
// formats do not, and both sides read it fast. Only a file that this process has written is opened here.
import Database from 'better-sqlite3';
import { type Column, type ColumnType, isAbsent, textOf } from '../vector/columns.js';
import { dimensionsOf, type Geometry } from '../vector/geometry.js';
import { readWkb, writeWkb } from '../vector/wkb.js';

/** The driver's own names for these columns would collide with attributes called fid or geom. */
export const [KEY, GEOMETRY] = ['gpkg_fid', 'gpkg_geometry'];
export const GEOPACKAGE_OPTIONS = ['-f', 'GPKG', '-lco', `FID=${KEY}`, '-lco', `GEOMETRY_NAME=${GEOMETRY}`];

/** "GP", version 0, little-endian with no envelope, and the SRS 0. */
const GEOMETRY_HEADER = Buffer.from([0x47, 0x50, 0, 1, 0, 0, 0, 0]);
const ENVELOPE_BYTES = [0, 32, 48, 48, 64];
const SQL_TYPES: Record<ColumnType, string> = {
  boolean: 'BOOLEAN',
  int: 'MEDIUMINT',
  int64: 'INTEGER',
  real: 'REAL',
  text: 'TEXT',
  json: 'TEXT',
  date: 'DATE',
  datetime: 'DATETIME',
};
const METADATA = `
  PRAGMA application_id = 0x47504B47; PRAGMA user_version = 10200;
  CREATE TABLE gpkg_spatial_ref_sys (srs_name, srs_id INTEGER PRIMARY KEY, organization, organization_coordsys_id, definition, description);
  CREATE TABLE gpkg_contents (table_name, data_type, identifier, description, last_change, min_x, min_y, max_x, max_y, srs_id);
  CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id, z, m);
  CREATE TABLE gpkg_data_columns (table_name, column_name, name, title, description, mime_type, constraint_name);
  INSERT INTO gpkg_spatial_ref_sys VALUES ('Undefined', 0, 'NONE', 0, 'undefined', '');
  INSERT INTO gpkg_contents (table_name, data_type, srs_id) VALUES ('features', 'features', 0);`;

export type Cell = string | number | bigint | Buffer | null;

export interface Rows {
  keys: bigint[];
  geometries: (Geometry | null)[];
  columns: { name: string; cells: Cell[] }[];
}

export function cellOf({ type, values }: Column, index: number): Cell {
  const value = values[index];
  if (isAbsent(value)) return null;
  if (type === 'boolean') return value ? 1n : 0n;
  if (type === 'int' || type === 'int64') return BigInt(String(value));
  return type === 'real' ? Number(String(value)) : textOf(value);
}

/** The columns' names must differ in more than their letter case. */
export function packRows(geometries: (Geometry | null)[], columns: Column[]): Buffer {
  const database = new Database(':memory:');
  try {
    const declared = columns.map(({ name, type }) => `, ${quoted(name)} ${SQL_TYPES[type]}`).join('');
    const [type, z, m] = layerType(geometries);
    database.exec(`${METADATA} CREATE TABLE features (${KEY} INTEGER PRIMARY KEY, ${GEOMETRY} ${type}${declared})`);
    database.prepare(`INSERT INTO gpkg_geometry_columns VALUES ('features', ?, ?, 0, ${z}, ${m})`).run(GEOMETRY, type);
    const markJson = "INSERT INTO gpkg_data_columns (table_name, column_name, mime_type) VALUES ('features', ?, ?)";
    for (const { name, type } of columns) if (type === 'json') database.prepare(markJson).run(name, 'application/json');
    const insert = database.prepare(`INSERT INTO features VALUES (NULL, ?${', ?'.repeat(columns.length)})`);
    database.transaction(() => {
      for (const [index, geometry] of geometries.entries())
        insert.run(geometry && writeWkb(geometry, GEOMETRY_HEADER), ...columns.map((column) => cellOf(column, index)));
    })();
    return database.serialize();
  } finally {
    database.close();
  }
}

/** Reads the one table of a file that was written with GEOPACKAGE_OPTIONS. */
export function unpackRows(bytes: Buffer, straightens = false): Rows {
  const database = new Database(bytes);
  try {
    const table = database.prepare('SELECT table_name FROM gpkg_contents').pluck().get() as string;
    const select = database
      .prepare(`SELECT * FROM ${quoted(table)}`)
      .raw()
      .safeIntegers();
    const names = select.columns().map(({ name }) => name);
    const first = names[1] === GEOMETRY ? 2 : 1;
    const rows: Rows = { keys: [], geometries: [], columns: names.slice(first).map((name) => ({ name, cells: [] })) };
    for (const row of select.iterate() as Iterable<Cell[]>) {
      const blob = first === 2 ? (row[1] as Buffer | null) : null;
      rows.keys.push(row[0] as bigint);
      rows.geometries.push(
        blob && readWkb(blob, 8 + (ENVELOPE_BYTES[((blob[3] as number) >> 1) & 7] as number), straightens),
      );
      for (const [index, { cells }] of rows.columns.entries()) cells.push(row[first + index] as Cell);
    }
    return rows;
  } finally {
    database.close();
  }
}

/** The type that all geometries have, and whether none (0), all (1) or some (2) have heights and measures. */
function layerType(geometries: (Geometry | null)[]): [type: string, z: number, m: number] {
  const present = geometries.filter((geometry) => geometry !== null);
  const types = new Set(present.map(({ type, faces }) => (faces ? 'GEOMETRY' : type.toUpperCase())));
  const dimensions = present.map(dimensionsOf);
  const share = (key: 'z' | 'm'): number =>
    !dimensions.some((each) => each[key]) ? 0 : dimensions.every((each) => each[key]) ? 1 : 2;
  return [types.size === 1 ? ([...types][0] as string) : 'GEOMETRY', share('z'), share('m')];
}

export function quoted(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}
