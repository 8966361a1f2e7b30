import { straightened } from './arcs.js';
import { dimensionsOf, type Geometry, type Position, partsOf } from './geometry.js';

/** By their codes in ISO well-known binary. */
const TYPES = [
  '',
  'Point',
  'LineString',
  'Polygon',
  'MultiPoint',
  'MultiLineString',
  'MultiPolygon',
  'GeometryCollection',
];
const [SURFACE, TIN, TRIANGLE] = [15, 16, 17] as const;
/** Multi-curves, multi-surfaces, polyhedral surfaces, TINs and triangles are laid out as these. */
const ALIKE: Record<number, number> = { 11: 5, 12: 6, [SURFACE]: 6, [TIN]: 6, [TRIANGLE]: 3 };
const [ARCS, COMPOUND, CURVE_POLYGON] = [8, 9, 10];
const CURVES: Record<number, number> = { [ARCS]: 2, [COMPOUND]: 2, [CURVE_POLYGON]: 3 };

/** The geometry has arcs, or is of a type that may have them. */
export class Curved extends Error {}

/** Reads little-endian WKB, which is what GDAL writes here. A curve is an error unless `straightens` is set. */
export function readWkb(bytes: Buffer, start: number, straightens = false): Geometry {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = start;
  const integer = (): number => {
    at += 4;
    return view.getUint32(at - 4, true);
  };
  const double = (): number => {
    at += 8;
    return view.getFloat64(at - 8, true);
  };
  const list = <T>(item: () => T): T[] => {
    const items: T[] = [];
    for (let left = integer(); left > 0; left--) items.push(item());
    return items;
  };
  const geometry = (): Geometry => {
    if (bytes[at++] !== 1) throw new Error('the WKB is not little-endian');
    const code = integer();
    const kind = code % 1000;
    const type = TYPES[ALIKE[kind] ?? (straightens ? CURVES[kind] : undefined) ?? kind];
    if (!type) throw new Curved();
    if (type === 'GeometryCollection') return { type, geometries: list(geometry) };
    const position = (): Position => {
      const numbers = [double(), double()];
      if (code > 1000) numbers.push(double());
      if (code > 3000) numbers.push(double());
      return numbers;
    };
    const line = (): Position[] => list(position);
    const part = (): unknown[] => geometry().coordinates as unknown[];
    let coordinates: unknown[];
    if (type === 'Point') coordinates = position();
    else if (kind === ARCS) coordinates = straightened(line());
    else if (kind === COMPOUND) coordinates = list(part).flatMap((each, index) => (index ? each.slice(1) : each));
    else if (type === 'LineString') coordinates = line();
    else coordinates = list(type === 'Polygon' && kind !== CURVE_POLYGON ? line : part);
    // An empty point is written as NaN.
    if (Number.isNaN(coordinates[0])) coordinates = [];
    const found: Geometry = { type, coordinates };
    if (code > 2000) found.measured = true;
    if (kind === SURFACE || kind === TIN) found.faces = kind;
    return found;
  };
  return geometry();
}

/** Writes a geometry whose positions all have the same length, after `header`. */
export function writeWkb(root: Geometry, header: Buffer): Buffer {
  const { z, m } = dimensionsOf(root);
  const width = 2 + Number(z) + Number(m);
  const bytes = Buffer.allocUnsafe(header.length + sizeOf(root, width));
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = header.copy(bytes);
  const integer = (value: number): void => {
    view.setUint32(at, value, true);
    at += 4;
  };
  const position = (numbers: Position): void => {
    for (let index = 0; index < width; index++, at += 8) view.setFloat64(at, numbers[index] ?? Number.NaN, true);
  };
  const list = <T>(items: T[], item: (each: T) => void): void => {
    integer(items.length);
    for (const each of items) item(each);
  };
  const line = (positions: Position[]): void => list(positions, position);
  const geometry = (part: Geometry, kind: number = part.faces ?? TYPES.indexOf(part.type)): void => {
    bytes[at++] = 1;
    integer(kind + (z ? 1000 : 0) + (m ? 2000 : 0));
    const parts = partsOf(part);
    if (parts) list(parts, (each) => geometry(each, kind === TIN ? TRIANGLE : undefined));
    else if (part.type === 'Point') position(part.coordinates as Position);
    else if (part.type === 'Polygon') list(part.coordinates as Position[][], line);
    else line(part.coordinates as Position[]);
  };
  geometry(root);
  return bytes;
}

function sizeOf(geometry: Geometry, width: number): number {
  const parts = partsOf(geometry);
  if (parts) return parts.reduce((sum, part) => sum + sizeOf(part, width), 9);
  if (geometry.type === 'Point') return 5 + 8 * width;
  const lines = (geometry.type === 'Polygon' ? geometry.coordinates : [geometry.coordinates]) as Position[][];
  return lines.reduce((sum, { length }) => sum + 4 + 8 * width * length, geometry.type === 'Polygon' ? 9 : 5);
}
