import { DataError, quote } from '../../common/errors.js';
import { jsonOrNothing } from '../../common/json.js';
import { ExactNumber, exactNumber, parseExactly } from '../exact-json.js';
import { featureOf, type Layer, WGS84 } from '../features.js';
import type { Note } from '../problems.js';
import { Curved } from '../vector/wkb.js';
import { type Cell, GEOPACKAGE_OPTIONS, KEY, quoted, type Rows, unpackRows } from './exchange.js';
import type { Gdal } from './library.js';

/** The names that tools give a key of their own making. Any other is an attribute too. */
const MADE_UP_KEYS = ['fid', 'ogc_fid', KEY];
const RASTERS = "SELECT table_name FROM gpkg_contents WHERE data_type IN ('tiles', '2d-gridded-coverage')";

const notInteger = (column: string): string => `typeof(${column}) NOT IN ('integer', 'null')`;
/** By a field's type, the SQL that finds a value which GDAL changes as it reads it. */
const MISFITS: Record<string, (column: string) => string> = {
  Integer: (column) => `${notInteger(column)} OR ${column} NOT BETWEEN -2147483648 AND 2147483647`,
  Integer64: notInteger,
  Real: (column) => `typeof(${column}) IN ('text', 'blob')`,
  DateTime: (column) => `rtrim(${column}, '0Z') GLOB '*.[0-9][0-9][0-9][0-9]*'`,
};

interface Field {
  name: string;
  type: string;
  subType?: string;
}

/** As `ogrinfo -json` prints it. */
export interface LayerInfo {
  name: string;
  fidColumnName?: string;
  fields: Field[];
  geometryFields: { coordinateSystem?: { wkt: string } | null }[];
}

export interface ReadOptions {
  note: Note;
  /** The format has no null, so a property that has no value is left out. */
  omitsNulls?: boolean;
  /** It may hold rasters too, and a column may hold values of any type. */
  isGeoPackage?: boolean;
  /** Mends each name and text. */
  decode?(text: string): string;
}

export function layersOf(gdal: Gdal, dataset: number): LayerInfo[] {
  return gdal.describe<{ layers: LayerInfo[] }>(dataset, ['-nocount', '-nomd', '-noextent']).layers;
}

/** A dataset's layers. Tables without geometry are left out, unless there is nothing else. */
export function readLayers(gdal: Gdal, dataset: number, options: ReadOptions): Layer[] {
  const { note } = options;
  const all = layersOf(gdal, dataset);
  const spatial = all.filter(({ geometryFields }) => geometryFields.length > 0);
  const wanted = spatial.length ? spatial : all;
  for (const { name } of all.filter((info) => !wanted.includes(info)))
    note(`The table ${quote(name)} has no geometry, and was left out.`);
  for (const { table_name = '' } of options.isGeoPackage ? select<string>(gdal, dataset, RASTERS) : [])
    note(`The raster ${quote(table_name)} was left out.`);
  for (const info of options.isGeoPackage ? wanted : []) noteMisfits(gdal, dataset, info, note);
  const layers = wanted.map((info) => layerOf(info, rowsOf(gdal, dataset, info, note), options));
  const filled = wanted.filter((_, index) => layers[index]?.features.length).map(({ name }) => name);
  if (filled.length > 1) note(`The layers ${filled.join(', ')} were merged into one.`);
  for (const warning of gdal.takeWarnings()) note(warning);
  return layers;
}

function select<T>(gdal: Gdal, dataset: number, sql: string): Record<string, T>[] {
  type Answer = { layers: { features?: { properties: Record<string, T> }[] }[] };
  const [layer] = gdal.describe<Answer>(dataset, ['-features', '-sql', sql]).layers;
  return layer?.features?.map(({ properties }) => properties) ?? [];
}

/** GDAL reads the text "n/a" in a column of numbers as 0, and says nothing. */
function noteMisfits(gdal: Gdal, dataset: number, { name: table, fields }: LayerInfo, note: Note): void {
  const checked = fields.filter(({ type }) => Object.hasOwn(MISFITS, type));
  if (checked.length === 0) return;
  const counts = checked.map(({ name, type }, index) => `total(${MISFITS[type]?.(quoted(name))}) AS n${index}`);
  const [totals] = select<number>(gdal, dataset, `SELECT ${counts.join(', ')} FROM ${quoted(table)}`);
  for (const [index, { name, type }] of checked.entries()) {
    const count = totals?.[`n${index}`];
    if (count)
      note(
        `The field ${quote(name)} changed in ${count} of the features, whose values its type ${type} does not hold.`,
      );
  }
}

export function rowsOf(gdal: Gdal, dataset: number, info: LayerInfo, note: Note, ...options: string[]): Rows {
  const { name, fidColumnName } = info;
  if (name.startsWith('-')) throw new DataError('the name of one of its layers starts with "-"');
  const keys = fidColumnName ? '-preserve_fid' : '-unsetFid';
  const plain = [
    '-lco',
    'SPATIAL_INDEX=NO',
    '-nln',
    'features',
    '-gt',
    'unlimited',
    '-unsetFieldWidth',
    '-forceNullable',
  ];
  const all = [...GEOPACKAGE_OPTIONS, ...plain, keys, ...options, name];
  gdal.close(gdal.translateVector(dataset, 'exchange.gpkg', all));
  // GDAL leaves the curves that have heights or measures, and those in a collection.
  const straightens = options.includes('CONVERT_TO_LINEAR');
  try {
    return unpackRows(gdal.take('exchange.gpkg') as Buffer, straightens);
  } catch (error) {
    if (!(error instanceof Curved) || straightens) throw error;
    note('Its curves became lines of straight segments.');
    return rowsOf(gdal, dataset, info, note, ...options, '-nlt', 'CONVERT_TO_LINEAR');
  }
}

function layerOf(info: LayerInfo, { keys, geometries, columns }: Rows, options: ReadOptions): Layer {
  const { note, omitsNulls, decode = String } = options;
  const { fields, fidColumnName = KEY, geometryFields } = info;
  if (columns.length !== fields.length)
    throw new DataError(`of its ${fields.length} fields, ${columns.length} were read`);
  if (geometryFields.length > 1) note(`The layer ${quote(info.name)} has several geometries; the first was taken.`);
  const isAttribute = ![...MADE_UP_KEYS, ''].includes(fidColumnName.toLowerCase());
  const hasIds = !isAttribute && keys.some((key, index) => key !== BigInt(index + 1));
  const names = distinct(
    fields.map(({ name }) => decode(name)),
    note,
  );
  const features = geometries.map((geometry, row) => {
    const key = exactNumber(String(keys[row]));
    const entries: [string, unknown][] = isAttribute ? [[fidColumnName, key]] : [];
    for (const [index, field] of fields.entries()) {
      const cell = columns[index]?.cells[row] ?? null;
      const value = typeOfCell(typeof cell === 'string' ? decode(cell) : cell, field, note);
      if (value !== null || !omitsNulls) entries.push([names[index] as string, value]);
    }
    return featureOf(geometry, Object.fromEntries(entries), hasIds ? key : undefined);
  });
  const dates: Layer['dates'] = new Map();
  for (const [index, { type }] of fields.entries())
    if (type.startsWith('Date')) dates.set(names[index] as string, type === 'Date' ? 'date' : 'datetime');
  return { features, dates, crs: crsOf(geometryFields[0]?.coordinateSystem?.wkt) };
}

/** A shapefile may have two fields of one name, and GML a property that is called as its id. */
function distinct(names: string[], note: Note): string[] {
  const taken = new Set(names);
  return names.map((name, index) => {
    if (names.indexOf(name) === index) return name;
    let count = 2;
    while (taken.has(name + count)) count++;
    taken.add(name + count);
    note(`A second field ${quote(name)} became ${quote(name + count)}.`);
    return name + count;
  });
}

function typeOfCell(cell: Cell, { name, type, subType }: Field, note: Note): unknown {
  if (typeof cell === 'bigint') return subType === 'Boolean' ? cell !== 0n : exactNumber(String(cell));
  if (typeof cell === 'number') {
    if (!Number.isFinite(cell)) note(`The infinite values of ${quote(name)} became null.`);
    const number = subType === 'Float32' && Math.fround(cell) === cell ? shortestFloat(cell) : cell;
    // With its decimal point, it stays a real for whoever reads it next.
    return Number.isSafeInteger(number) ? new ExactNumber(`${number}.0`) : Number.isFinite(number) ? number : null;
  }
  if (cell instanceof Buffer) {
    note(`The binary values of ${quote(name)} became hexadecimal text.`);
    return cell.toString('hex').toUpperCase();
  }
  if (typeof cell !== 'string') return null;
  if (type === 'DateTime') return cell.replace('.000', '');
  return (type.endsWith('List') || subType === 'JSON') && isJsonStructure(cell) ? parseExactly(cell) : cell;
}

function shortestFloat(value: number): number {
  const candidates = [6, 7, 8, 9].map((digits) => Number(value.toPrecision(digits)));
  return candidates.find((each) => Math.fround(each) === Math.fround(value)) ?? value;
}

function isJsonStructure(text: string): boolean {
  return typeof jsonOrNothing(text) === 'object';
}

/** GeoPackage has records that stand for "no CRS", which GDAL reports as if they were one. */
function crsOf(wkt = ''): string | undefined {
  if (!wkt || /^(ENGCRS|LOCAL_CS)|^\w+\["Undefined/i.test(wkt)) return undefined;
  const code = /ID\["(EPSG|OGC)",\s*"?(\w+)"?\]\]\s*$/.exec(wkt)?.[2];
  return code && /^(CRS84h?|4326|4979)$/.test(code) ? WGS84 : code && /^\d+$/.test(code) ? `EPSG:${code}` : wkt;
}
