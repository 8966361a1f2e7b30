import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { passThrough, sealed } from './definitions.js';
import { temporaryFolder } from './files.js';
import { gdal, saved } from './gdal.js';
import { api } from './ogcapi.js';
import { call } from './server.js';

/** Gives back what it gets, so that any file can be made a layer. */
export function showing(title, type, output = {}) {
  const definition = sealed(passThrough(title, type));
  return { ...definition, output: [{ ...definition.output[0], ...output }] };
}

/** A GeoTIFF with these rows, whose corners are given as to gdal_translate's -a_ullr. */
export function raster(rows, crs, corners, ...options) {
  const head = `ncols ${rows[0].length}\nnrows ${rows.length}\nxllcorner 0\nyllcorner 0\ncellsize 1\n`;
  const source = saved('grid.asc', head + rows.map((row) => row.join(' ')).join('\n'));
  const target = join(temporaryFolder(), 'grid.tif');
  gdal(
    'gdal_translate',
    ...(crs ? ['-a_srs', crs] : []),
    '-a_ullr',
    ...corners.map(String),
    ...options,
    source,
    target,
  );
  return target;
}

export const feature = (type, coordinates, properties = {}, id = undefined) => ({
  ...{ type: 'Feature', id, properties },
  geometry: type && { type, coordinates },
});
export const collection = (...features) => JSON.stringify({ type: 'FeatureCollection', features });

export function execute(server, process, content, output, headers = {}) {
  const inputs = { in: { value: Buffer.from(content).toString('base64'), encoding: 'base64' } };
  const body = { inputs, outputs: { out: output }, response: 'document' };
  return api(server, `/processes/${process}/execution`, { body, headers });
}

export const AS_MAP = { format: { mediaType: 'application/WMS' } };

/** Runs a process, and gives its output as a layer. */
export async function publish(server, process, content, headers = {}) {
  const { json, text } = await execute(server, process, content, AS_MAP, headers);
  expect(json.out?.mediaType, text).toBe('application/WMS');
  return new Layer(json.out.value, headers);
}

export class Layer {
  constructor(url, headers = {}) {
    Object.assign(this, { url, headers, wms: url.split('?')[0], name: new URL(url).searchParams.get('layers') });
    this.id = decodeURIComponent(this.wms.split('/').at(-2));
    this.tiles = this.wms.replace(/wms$/, 'tiles');
  }

  ask(parameters) {
    const given = Object.entries({ SERVICE: 'WMS', ...parameters }).filter(([, value]) => value !== undefined);
    return call(`${this.wms}?${new URLSearchParams(given)}`, { headers: this.headers });
  }

  /** `box` is in the order that the version wants. */
  frame(version, crs, box, side = 64) {
    const system = { [version === '1.3.0' ? 'CRS' : 'SRS']: crs };
    return { VERSION: version, ...system, BBOX: box.join(), WIDTH: side, HEIGHT: side, LAYERS: this.name, STYLES: '' };
  }

  async draw(frame) {
    return pixelsOf(await this.ask({ REQUEST: 'GetMap', FORMAT: 'image/png', TRANSPARENT: 'TRUE', ...frame }));
  }

  info(frame, [I, J], INFO_FORMAT = 'application/json') {
    const point = frame.VERSION === '1.3.0' ? { I, J } : { X: I, Y: J };
    return this.ask({ REQUEST: 'GetFeatureInfo', QUERY_LAYERS: frame.LAYERS, INFO_FORMAT, ...frame, ...point });
  }
}

/** The cells of a raster as bytes, one pixel after another. */
export function cellsOf(file, ...options) {
  const target = join(temporaryFolder(), 'cells');
  gdal('gdal_translate', '-of', 'ENVI', '-ot', 'Byte', '-co', 'INTERLEAVE=BIP', ...options, file, target);
  return readFileSync(target);
}

/** Each pixel of a picture as "rrggbb", or as "" where it is transparent. */
export function pixelsOf({ status, headers, bytes }) {
  if (status !== 200) throw new Error(String(bytes));
  expect(headers.get('content-type')).toBe('image/png');
  const cells = cellsOf(saved('map.png', bytes));
  const width = bytes.readUInt32BE(16);
  const count = width * bytes.readUInt32BE(20);
  const step = cells.length / count;
  const pixels = Array.from({ length: count }, (_, at) =>
    step === 4 && cells[at * 4 + 3] === 0 ? '' : cells.toString('hex', at * step, at * step + 3),
  );
  return Object.assign(pixels, { at: (x, y) => pixels[y * width + x] });
}

export const sld = (rules) =>
  `<sld:StyledLayerDescriptor xmlns:sld="http://www.opengis.net/sld" xmlns="http://www.opengis.net/sld" xmlns:ogc="http://www.opengis.net/ogc" version="1.0.0">
  <NamedLayer><Name>any name</Name><sld:UserStyle><FeatureTypeStyle>${rules}</FeatureTypeStyle></sld:UserStyle></NamedLayer></sld:StyledLayerDescriptor>`;

export function colourMap(type, entries) {
  const written = Object.entries(entries).sort(([a], [b]) => a - b);
  const lines = written.map(([quantity, color]) => `<ColorMapEntry quantity="${quantity}" color="#${color}"/>`);
  return sld(`<Rule><RasterSymbolizer><ColorMap type="${type}">${lines.join('')}</ColorMap></RasterSymbolizer></Rule>`);
}

/** Four quarters with the values 1 to 4, which `QUARTER_STYLE` draws in these colours. */
export const QUARTERS = Array.from({ length: 40 }, (_, y) =>
  Array.from({ length: 40 }, (_, x) => 1 + Number(x >= 20) + 2 * Number(y >= 20)),
);
export const QUARTER_COLOURS = { 1: 'ff0000', 2: '00ff00', 3: '0000ff', 4: 'ffff00' };
export const QUARTER_STYLE = colourMap('values', QUARTER_COLOURS);
