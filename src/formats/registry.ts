import type { Format } from './format.js';
import * as modules from './modules/index.js';

/** Descriptions list vector formats, and messages the types, in this order. Formats that it leaves out follow. */
const ORDER =
  'xml json geojson geotiff gml32 gml31 gml2 shapefile geopackage kml flatgeobuf csv kmz gpx wkt file quakeml shakemap nrml'.split(
    ' ',
  );

const rankOf = ({ name }: Format): number => [...ORDER, name].indexOf(name);

export const FORMATS: Format[] = Object.values(modules)
  .flat()
  .sort((a, b) => rankOf(a) - rankOf(b));

/** Messages and the definitions' JSON Schema list these first, in this order. */
const FIRST_KEYWORDS =
  'geojson xml quakeml nonValidQuakeml shakemap nrml json geotiff wms gml2 gml31 shapefile geopackage kml gml';

const keywordsOf = ({ name, keywords = [name] }: Format): string[] => keywords;

export const KEYWORDS = [...new Set([...FIRST_KEYWORDS.split(' '), ...FORMATS.flatMap(keywordsOf)])];

export const PROGRAM_FORMATS = FORMATS.filter(({ program }) => program);

export function formatNamed(name: string): Format | undefined {
  return FORMATS.find((format) => format.name === name);
}

export function formatByKeyword(keyword = ''): Format | undefined {
  return FORMATS.find((format) => keywordsOf(format).includes(keyword));
}

/** The format, then the others that a client may use in its place. */
export function withAlternatives(own: Format, side: 'from' | 'to'): Format[] {
  const listed = own.program?.[side] ?? [];
  // Isolines are made only from a ShakeMap, and are read as the GeoJSON that they are.
  const isVector = ({ read, write, asRiesgos }: Format): boolean =>
    !asRiesgos && !!(side === 'from' ? read : write)?.vector;
  const others = listed === 'vector' ? FORMATS.filter(isVector) : listed;
  return [own, ...others.filter(({ name }) => name !== own.name)];
}
