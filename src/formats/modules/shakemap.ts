import type { DataBlob } from '../../blob/blob.js';
import { DataError, DataTooLarge, quote } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import { type Feature, featureOf, pointFeature } from '../features.js';
import { type Format, XML_SYNTAX } from '../format.js';
import type { Grid } from '../gdal/raster.js';
import type { Note } from '../problems.js';
import { contoursOf, cutAtAntimeridian } from '../vector/contours.js';
import { withoutDeclaration } from '../xml-text.js';
import { readTree, type Tree } from '../xml-tree.js';
import { geojson } from './geojson.js';
import { geotiff } from './geotiff.js';
import { GML_VERSIONS } from './gml.js';
import { isolines } from './isolines.js';

/** How far from its cell's centre a point may lie, in cells. Real files round their coordinates. */
const TOLERANCE = 0.25;
/** Those of RIESGOS. */
const ISOLINE_LEVELS = [0, 0.05, 0.18, 0.3, 2.8, 6.2, 12, 22, 40, 139];

export const shakemap: Format = {
  ...XML_SYNTAX,
  name: 'shakemap',
  label: 'ShakeMap',
  schema: 'http://earthquake.usgs.gov/eqcenter/shakemap',
  roots: ['shakemap_grid'],
  check: (blob, maxDepth) => readShakeMap(blob, maxDepth).then(() => ({})),
  program: {
    to: [geotiff, geojson, ...GML_VERSIONS, isolines],
    schemaIsNamespace: true,
    normalize: withoutDeclaration,
  },
  read: {
    grid: async ({ blob, maxDepth, maxDocument }) => toGrid(await readShakeMap(blob, maxDepth), maxDocument),
    async features({ blob, maxDepth, maxDocument, note, asRiesgos }) {
      const map = await readShakeMap(blob, maxDepth);
      return asRiesgos ? toIsolines(toGrid(map, maxDocument)) : toFeatures(map, note);
    },
  },
};

interface ShakeMap {
  specification: Tree;
  /** The fields other than LON and LAT. */
  fields: { name: string; units: string; column: number }[];
  lonColumn: number;
  latColumn: number;
  /** Point after point, `width` numbers each. */
  values: Float64Array;
  width: number;
}

async function readShakeMap(blob: DataBlob, maxDepth: number): Promise<ShakeMap> {
  const root = await readTree(blob.chunks(), maxDepth);
  const part = (name: string): Tree => {
    const tree = root.find(name);
    if (!tree) throw new DataError(`it is not a ShakeMap: it has no ${name}`);
    return tree;
  };
  const [specification, data] = [part('grid_specification'), part('grid_data')];
  const columns = root
    .all('grid_field')
    .sort((a, b) => a.number('index') - b.number('index'))
    .map(({ attributes: { name = '', units = '' } }, column) => ({ name, units, column }));
  const [lonColumn = -1, latColumn = -1] = ['LON', 'LAT'].map((wanted) =>
    columns.findIndex(({ name }) => name.toUpperCase() === wanted),
  );
  if (lonColumn < 0 || latColumn < 0) throw new DataError('it is not a ShakeMap: it has no grid_field LON and LAT');

  const values = numbersIn(data);
  if (values.length % columns.length) {
    throw data.problem(`grid_data has ${values.length} numbers, which is no multiple of its ${columns.length} fields`);
  }
  const fields = columns.filter(({ column }) => column !== lonColumn && column !== latColumn);
  return { specification, fields, lonColumn, latColumn, values, width: columns.length };
}

function numbersIn(data: Tree): Float64Array {
  function* numbers(): Generator<number> {
    for (const [word] of data.text.matchAll(/\S+/g)) {
      const number = Number(word);
      if (Number.isNaN(number) && !/^[+-]?nan$/i.test(word))
        throw data.problem(`grid_data holds ${quote(word)}, which is no number`);
      yield number;
    }
  }
  return Float64Array.from(numbers());
}

function* points(map: ShakeMap): Generator<[lon: number, lat: number, row: Float64Array]> {
  const { values, width, lonColumn, latColumn } = map;
  for (let at = 0; at < values.length; at += width) {
    const row = values.subarray(at, at + width);
    const [lon, lat] = [row[lonColumn] as number, row[latColumn] as number];
    if (!Number.isFinite(lon + lat)) throw new DataError(`point ${at / width + 1} has no coordinates`);
    yield [lon, lat, row];
  }
}

function toFeatures(map: ShakeMap, note: Note): Feature[] {
  const finite = (value: number | undefined, name: string): number | null => {
    if (Number.isFinite(value)) return value as number;
    note(`The values of ${quote(name)} that are NaN or infinite became null.`);
    return null;
  };
  return Array.from(points(map), ([lon, lat, row]) =>
    pointFeature(
      [lon > 180 ? lon - 360 : lon, lat],
      Object.fromEntries(map.fields.map(({ name, column }) => [name, finite(row[column], name)])),
    ),
  );
}

function toIsolines(grid: Grid): Feature[] {
  return ISOLINE_LEVELS.flatMap((value) =>
    contoursOf(grid, value)
      .flatMap(cutAtAntimeridian)
      .map((coordinates) => featureOf({ type: 'LineString', coordinates }, { value })),
  );
}

/** Points are placed by their coordinates, not by their order: real files leave some out. */
function toGrid(map: ShakeMap, maxDocument: number): Grid {
  const { specification, fields } = map;
  const [columns, rows] = [specification.number('nlon'), specification.number('nlat')];
  if (fields.length === 0) throw new DataError('it has no field but LON and LAT');
  if (!Number.isInteger(columns) || !Number.isInteger(rows) || Math.min(columns, rows) < 1) {
    throw specification.problem('expected whole numbers above 0 as nlon and nlat');
  }
  if (columns * rows * fields.length * 8 > maxDocument) {
    throw new DataTooLarge(`its grid is larger than the limit of ${formatSize(maxDocument)} (--max-document)`);
  }
  const [west, north] = [specification.number('lon_min'), specification.number('lat_max')];
  // A grid may cross the antimeridian, in either way of counting longitudes.
  const eastOfWest = (lon: number): number => (lon < west - 90 ? lon + 360 : lon) - west;
  const dx =
    columns > 1
      ? eastOfWest(specification.number('lon_max')) / (columns - 1)
      : specification.number('nominal_lon_spacing');
  const dy =
    rows > 1 ? (north - specification.number('lat_min')) / (rows - 1) : specification.number('nominal_lat_spacing');

  const cells = new Float64Array(columns * rows * fields.length).fill(Number.NaN);
  const filled = new Uint8Array(columns * rows);
  for (const [lon, lat, row] of points(map)) {
    const [x, y] = [cellOf(eastOfWest(lon) / dx, columns), cellOf((north - lat) / dy, rows)];
    if (x === undefined || y === undefined || filled[y * columns + x]) {
      throw new DataError(
        `its point at ${lon}, ${lat} has no cell of its own in the grid_specification; ask for its points as GeoJSON or GML`,
      );
    }
    filled[y * columns + x] = 1;
    for (const [band, { column }] of fields.entries()) cells[(band * rows + y) * columns + x] = row[column] as number;
  }
  return { columns, rows, west: west - dx / 2, north: north + dy / 2, dx, dy, bands: fields, cells };
}

function cellOf(position: number, count: number): number | undefined {
  const cell = Math.round(position);
  return Math.abs(position - cell) <= TOLERANCE && cell >= 0 && cell < count ? cell : undefined;
}
