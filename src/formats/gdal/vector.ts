import type { Note } from '../features.js';
import { SHAPEFILE_PARTS } from '../shapefile.js';
import { fieldOptions } from './fields.js';
import { declaringXsi, openGml } from './gml.js';
import { oneLayer } from './layers.js';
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
  options: [
    '-f',
    'GML',
    '-dsco',
    `FORMAT=${version}`,
    '-dsco',
    'XSISCHEMA=OFF',
    '-dsco',
    'SPACE_INDENTATION=NO',
    '-dsco',
    'WRITE_FEATURE_BOUNDED_BY=NO',
  ],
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
  const [reader, writer] = [READERS[from], WRITERS[to]];
  const text = String(files.get('gml') ?? files.get('geojson') ?? '');
  return Gdal.use(async (gdal) => {
    for (const [suffix, content] of files) gdal.put(`source.${suffix}`, content);
    const opened =
      from === 'gml'
        ? await openGml(gdal, text, conversion)
        : gdal.open(`source.${reader.suffix}`, reader.driver, reader.options);
    const withoutCrs =
      to !== 'geojson' && to !== 'kml'
        ? undefined
        : from === 'shapefile'
          ? 'has no .prj file'
          : 'names no CRS that is known';
    const { dataset, layer, options } = oneLayer(gdal, opened, { withoutCrs, note });
    // Only points differ between single and multiple in a shapefile.
    const promotion = to === 'shapefile' && /MultiPoint/.test(text) ? ['-nlt', 'PROMOTE_TO_MULTI'] : [];
    const all = [
      ...writer.options,
      '-nln',
      layerName,
      ...options,
      ...promotion,
      ...fieldOptions(layer, to, text, note),
    ];
    gdal.close(gdal.translateVector(dataset, `target.${writer.suffix}`, all));
    for (const warning of gdal.warnings()) note(warning);

    const written: Files = new Map();
    for (const suffix of to === 'shapefile' ? SHAPEFILE_PARTS : [writer.suffix]) {
      const bytes = gdal.take(`target.${suffix}`);
      if (bytes) written.set(suffix, suffix === 'gml' ? declaringXsi(bytes) : bytes);
    }
    return written;
  });
}
