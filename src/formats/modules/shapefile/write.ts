import { type DataBlob, MemoryBlob } from '../../../blob/blob.js';
import { quote } from '../../../common/errors.js';
import type { Layer } from '../../features.js';
import type { Writing } from '../../format.js';
import { plainFieldName, type Target, writeWithGdal } from '../../gdal/vector.js';
import type { Note } from '../../problems.js';
import { type Column, columnsOf, isAbsent, renamed } from '../../vector/columns.js';
import { collect, dimensionsOf, type Geometry, partsOf } from '../../vector/geometry.js';
import { zip } from '../../zip.js';
import { SUFFIXES } from './files.js';

const NAME_BYTES = 10;
/** A wider integer is read back as a real. */
const INTEGER_CHARACTERS = 18;
/** A real has 24 characters, 15 of them decimals if there is room. */
const [LARGEST_REAL, SMALLEST_REAL] = [1e22, 1e-15];
const KINDS: Record<string, string> = { Point: 'points', LineString: 'lines', Polygon: 'polygons' };

/** A feature's row, and those of its parts that are of one kind. */
interface Shape {
  row: number;
  geometry: Geometry | null;
}

/** A shapefile holds one kind of geometry, so there is one in the zip for each kind. */
export async function writeShapefiles(layer: Layer, { name, scratch, note }: Writing): Promise<DataBlob> {
  const columns = renamed(columnsOf(layer, note), note, shortName).map((column) => fitted(column, note));
  const kinds = byKind(layer, note);
  const stemOf = (kind: string): string => (kinds.size > 1 ? `${name}_${KINDS[kind]}` : name);
  if (kinds.size > 1)
    note(`Each kind of geometry became a shapefile of its own: ${[...kinds.keys()].map(stemOf).join(', ')}.`);
  const members = new Map<string, DataBlob>();
  for (const [kind, shapes] of kinds) {
    const geometries = shapes.map(({ geometry }) => geometry);
    const own = columns.map((column) => ({ ...column, values: shapes.map(({ row }) => column.values[row]) }));
    const target: Target = {
      driver: 'ESRI Shapefile',
      files: SUFFIXES.map((suffix) => `target.${suffix}`) as Target['files'],
      options: ['-lco', 'ENCODING=UTF-8', '-lco', 'RESIZE=YES', ...typeOptions(kind, geometries, note)],
    };
    for (const [file, bytes] of await writeWithGdal({ name, crs: layer.crs, geometries, columns: own }, target, note))
      members.set(file.replace('target', stemOf(kind)), new MemoryBlob(bytes));
  }
  return zip(members, scratch);
}

/** Features without a geometry go with the first kind. */
function byKind({ features }: Layer, note: Note): Map<string, Shape[]> {
  const singles = (geometry: Geometry): Geometry[] => partsOf(geometry)?.flatMap(singles) ?? [geometry];
  const first = features.find(({ geometry }) => geometry)?.geometry;
  const firstKind = (first && singles(first)[0]?.type) || 'Point';
  const kinds = new Map<string, Shape[]>([[firstKind, []]]);
  const add = (kind: string, shape: Shape): unknown => kinds.get(kind)?.push(shape) ?? kinds.set(kind, [shape]);
  for (const [row, { geometry }] of features.entries()) {
    if (!geometry?.geometries) {
      add(geometry?.type.replace('Multi', '') ?? firstKind, { row, geometry });
      continue;
    }
    note('A collection of geometries became one feature for each kind in it.');
    for (const kind of Object.keys(KINDS)) {
      const parts = singles(geometry).filter(({ type }) => type === kind);
      if (parts.length) add(kind, { row, geometry: parts.length > 1 ? collect(parts) : (parts[0] as Geometry) });
    }
  }
  return kinds;
}

/** Only points differ between single and multiple in a shapefile. */
function typeOptions(kind: string, geometries: (Geometry | null)[], note: Note): string[] {
  const present = geometries.filter((geometry) => geometry !== null);
  if (present.some(({ faces }) => faces)) return ['-lco', 'SHPT=MULTIPATCH'];
  const isMulti = kind !== 'Point' || present.some(({ type }) => type === 'MultiPoint');
  if (isMulti && present.some(({ type }) => type === 'Point')) note('Its points became multi-points, as others are.');
  const dimensions = present.map(dimensionsOf);
  const suffix = (dimensions.some(({ z }) => z) ? 'Z' : '') + (dimensions.some(({ m }) => m) ? 'M' : '');
  return ['-nlt', `${isMulti ? 'MULTI' : ''}${kind.toUpperCase()}${suffix}`];
}

function shortName(name: string, suffix: string): string {
  const characters = [...plainFieldName(name.trim(), '').replaceAll(':', '_')];
  while (Buffer.byteLength(characters.join('') + suffix) > NAME_BYTES) characters.pop();
  return characters.join('') + suffix;
}

/** What a shapefile's own types would spoil goes as text. */
function fitted(column: Column, note: Note): Column {
  const { name, type, values } = column;
  const isSpoilt = (value: unknown): boolean => {
    if (isAbsent(value)) return false;
    const size = Math.abs(Number(String(value)));
    if (type === 'int64') return String(value).length > INTEGER_CHARACTERS;
    return type === 'real'
      ? size >= LARGEST_REAL || (size > 0 && size < SMALLEST_REAL)
      : /^(json|datetime)$/.test(type);
  };
  if (type === 'boolean') note(`The booleans of the field ${quote(name)} became 1 and 0.`);
  if (!values.some(isSpoilt)) return column;
  note(`The field ${quote(name)} became text, since no other type of a shapefile holds its values.`);
  return { ...column, type: 'text' };
}
