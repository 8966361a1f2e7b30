import { DataError } from '../../common/errors.js';
import { type Note, writeFeatures } from '../features.js';
import { SHAPEFILE_PARTS } from '../shapefile.js';
import { openGml } from './gml.js';
import { Gdal } from './library.js';

/** A dataset's files, by suffix. */
export type Files = Map<string, Buffer>;

export type VectorSource = 'geojson' | 'gml' | 'shapefile' | 'geopackage';
export type VectorTarget = keyof typeof WRITERS;

const READERS: Record<VectorSource, { driver: string; suffix: string; options: string[] }> = {
  geojson: { driver: 'GeoJSON', suffix: 'geojson', options: ['DATE_AS_STRING=YES'] },
  gml: { driver: 'GML', suffix: 'gml', options: [] },
  shapefile: { driver: 'ESRI Shapefile', suffix: 'shp', options: [] },
  geopackage: { driver: 'GPKG', suffix: 'gpkg', options: ['LIST_ALL_TABLES=NO'] },
};

const gml = (version: string): { suffix: string; options: string[] } => ({
  suffix: 'gml',
  options: ['-f', 'GML', '-dsco', `FORMAT=${version}`, '-dsco', 'XSISCHEMA=OFF', '-dsco', 'SPACE_INDENTATION=NO'],
});

const WRITERS = {
  geojson: {
    suffix: 'geojson',
    options: [
      '-f',
      'GeoJSON',
      '-lco',
      'RFC7946=YES',
      '-lco',
      'COORDINATE_PRECISION=15',
      '-lco',
      'WRITE_NAME=NO',
      '-nlt',
      'CONVERT_TO_LINEAR',
    ],
  },
  gml2: gml('GML2'),
  gml31: gml('GML3'),
  gml32: gml('GML3.2'),
  shapefile: { suffix: 'shp', options: ['-f', 'ESRI Shapefile', '-lco', 'ENCODING=UTF-8', '-lco', 'RESIZE=YES'] },
  // The driver's own column names would collide with attributes called fid or geom.
  geopackage: {
    suffix: 'gpkg',
    options: ['-f', 'GPKG', '-unsetFid', '-lco', 'FID=gpkg_fid', '-lco', 'GEOMETRY_NAME=gpkg_geometry'],
  },
  kml: { suffix: 'kml', options: ['-f', 'KML', '-nlt', 'CONVERT_TO_LINEAR'] },
};

interface Layer {
  name: string;
  geometryFields: { coordinateSystem?: object | null; extent?: number[] }[];
}

export interface VectorConversion {
  from: VectorSource;
  files: Files;
  to: VectorTarget;
  layerName: string;
  /** GML has no types without its schema. They are guessed from the values, unless all are wanted as text. */
  allText?: boolean;
  note: Note;
}

export function mainSuffix(source: VectorSource): string {
  return READERS[source].suffix;
}

export function convertVector(conversion: VectorConversion): Promise<Files> {
  const { from, files, to, layerName, note } = conversion;
  return Gdal.use(async (gdal) => {
    const reader = READERS[from];
    const writer = WRITERS[to];
    for (const [suffix, content] of files) gdal.put(`source.${suffix}`, content);
    const gmlContent = files.get('gml');
    const opened = gmlContent
      ? await openGml(gdal, gmlContent, conversion.allText ?? false)
      : gdal.open(`source.${reader.suffix}`, reader.driver, reader.options);
    const source = oneLayer(gdal, opened, conversion);

    const options = [...writer.options, '-nln', layerName, ...source.options];
    gdal.close(gdal.translateVector(source.dataset, `target.${writer.suffix}`, options));
    for (const line of gdal.log) if (line.startsWith('Warning')) note(line.replace(/^Warning \d+: /, '').slice(0, 300));
    const suffixes = to === 'shapefile' ? SHAPEFILE_PARTS : [writer.suffix];
    return new Map(
      suffixes.map((suffix) => [suffix, gdal.take(`target.${suffix}`)]).filter(([, bytes]) => bytes) as [
        string,
        Buffer,
      ][],
    );
  });
}

/** The source's features as one layer, with the options that select it and give it a CRS if the target needs one. */
function oneLayer(gdal: Gdal, dataset: number, conversion: VectorConversion): { dataset: number; options: string[] } {
  // GeoJSON always has one layer and a CRS, and asking would read it once more.
  if (conversion.from === 'geojson') return { dataset, options: [] };
  const describe = (...options: string[]): Layer[] =>
    gdal.describe<{ layers: Layer[] }>(dataset, ['-nocount', '-nomd', ...options]).layers;
  const all = describe('-noextent');
  const spatial = all.filter(({ geometryFields }) => geometryFields.length > 0);
  const layers = spatial.length ? spatial : all;
  const selection = (layer: Layer): string[] => {
    if (layer.name.startsWith('-')) throw new DataError('the name of one of its layers starts with "-"');
    const needsCrs =
      layer.geometryFields[0] && !layer.geometryFields[0].coordinateSystem && /geojson|kml/.test(conversion.to);
    return [
      ...(needsCrs ? assumedCrs(describe().find(({ name }) => name === layer.name) as Layer, conversion) : []),
      layer.name,
    ];
  };

  const [first, ...others] = layers;
  if (first && others.length === 0) return { dataset, options: selection(first) };
  if (!first) {
    gdal.put('empty.geojson', writeFeatures([]));
    return { dataset: gdal.open('empty.geojson', 'GeoJSON'), options: [] };
  }
  conversion.note(`The layers ${layers.map(({ name }) => name).join(', ')} were merged into one.`);
  const merging = ['-nln', 'merged', '-nlt', 'GEOMETRY', '-unsetFid'];
  const merged = gdal.translateVector(dataset, 'merged', ['-f', 'Memory', ...merging, ...selection(first)]);
  const crs = (first.geometryFields[0]?.coordinateSystem as { wkt?: string } | undefined)?.wkt;
  for (const layer of others) {
    const reprojection = crs && layer.geometryFields[0]?.coordinateSystem ? ['-t_srs', crs] : [];
    gdal.translateVector(dataset, merged, ['-append', '-addfields', ...merging, ...reprojection, ...selection(layer)]);
  }
  return { dataset: merged, options: [] };
}

function assumedCrs({ geometryFields }: Layer, { from, note }: VectorConversion): string[] {
  const lacks = from === 'shapefile' ? 'has no .prj file' : 'names no CRS that is known';
  const [west = 0, south = 0, east = 0, north = 0] = geometryFields[0]?.extent ?? [];
  if (Math.max(-west, east) > 180 || Math.max(-south, north) > 90) {
    throw new DataError(`it ${lacks}, and its coordinates are not longitudes and latitudes`);
  }
  note(`The data ${lacks}; it was taken to be in WGS 84, longitude first.`);
  return ['-a_srs', 'EPSG:4326'];
}
