import { argument, fileOutput, passThrough, program, script, stdin, stdout } from '../../support/definitions.js';
import { startOrigin } from '../../support/origin.js';
import { v2 } from '../../support/requests.js';
import { startServer } from '../../support/server.js';

export const feature = (properties, coordinates, type = 'Point') => ({
  type: 'Feature',
  properties,
  geometry: { type, coordinates },
});
export const collection = (...features) => JSON.stringify({ type: 'FeatureCollection', features });
export const PROPERTIES = { town: 'Görlitz <&>', code: '007', count: 3, share: 0.25, day: '2020-01-02' };
export const TOWNS = collection(
  feature(PROPERTIES, [15, 51.125]),
  feature({ ...PROPERTIES, town: '東京' }, [14.5, 50]),
);
export const gmlSchema = (path) => `mimeType="text/xml" schema="http://schemas.opengis.net/gml/${path}/feature.xsd"`;

/** Each format: how a client asks for it, its file's name, and how ogr2ogr writes it. */
export const FORMATS = {
  'GML 2': [gmlSchema('2.1.2'), 'a.gml', '-dsco', 'FORMAT=GML2'],
  'GML 3.1': ['mimeType="text/xml; subtype=gml/3.1.1"', 'a.gml', '-dsco', 'FORMAT=GML3'],
  'GML 3.2': [gmlSchema('3.2.1/base'), 'a.gml', '-dsco', 'FORMAT=GML3.2'],
  shapefile: [
    'mimeType="application/x-zipped-shp"',
    'a.shp.zip',
    '-lco',
    'ENCODING=UTF-8',
    '-oo',
    'DATE_AS_STRING=YES',
  ],
  GeoPackage: ['mimeType="application/geopackage+sqlite3"', 'a.gpkg'],
  KML: ['mimeType="application/vnd.google-earth.kml+xml"', 'a.kml', '-f', 'KML', '-oo', 'DATE_AS_STRING=YES'],
};

export let server;
export let origin;

export const send = (id, content, wanted = '', said = '') =>
  server.post(v2.raw(id, [v2.bytes('in', content, said), v2.output('out', wanted)]));
export const featuresFrom = async (content, said) => {
  const { text, exception } = await send('geojson', content, '', said);
  return exception?.text ?? JSON.parse(text).features;
};
export const messagesOf = ({ headers }) => decodeURIComponent(headers.get('dockwps-message') ?? '');
export const rounded = (numbers) => numbers.map((number) => Number(number.toFixed(6)));

export async function startVectorServer() {
  origin = await startOrigin();
  const definitions = [
    passThrough('geojson', 'geojson'),
    passThrough('gml-first', 'geojson', { defaultFormat: 'gml' }),
    passThrough('raster', 'geotiff'),
    passThrough('exposure', 'nrml'),
    passThrough('shaking', 'shakemap'),
    program('json', 'cat', { input: [stdin('file')], output: [stdout('json')] }),
    program('events', 'cat', { input: [stdin('quakeml')], output: [stdout('file')] }),
    program('netcdf', 'cat', {
      input: [stdin('file', { mimeType: 'application/x-netcdf' })],
      output: [stdout('file')],
    }),
    program('table', 'cat', { input: [stdin('file', { mimeType: 'text/csv' })], output: [stdout('file')] }),
    program('raster64', 'cat', {
      input: [stdin('geotiff')],
      output: [stdout('geotiff', { defaultFormat: 'geotiff64' })],
    }),
    script('shapes', 'for part in "${1%.shp}".*; do cp "$part" "out.${part##*.}"; done', {
      input: [argument('in', 'shapefile')],
      output: [fileOutput('out', 'shapefile', 'out.shp')],
    }),
  ].map((definition) => ({ ...definition, pool: { mode: 'shared' } }));
  server = await startServer(definitions, {
    args: ['--allow-host', origin.host, '--max-document', '100m', '--max-input', '100m'],
  });
}
