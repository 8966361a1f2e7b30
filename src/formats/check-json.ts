import { DataError } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import { decodeText } from '../common/text.js';
import { isWgs84, parseCrs } from '../process/crs.js';
import { tooDeep } from './check-xml.js';

/** How many arrays lie around a position, by geometry type. */
const NESTING: Record<string, number> = {
  Point: 0,
  MultiPoint: 1,
  LineString: 1,
  MultiLineString: 2,
  Polygon: 2,
  MultiPolygon: 3,
};

type JsonObject = Record<string, unknown>;

export function readJson(bytes: Buffer, maxDepth: number): unknown {
  const text = decodeText(bytes);
  checkJsonDepth(text, maxDepth);
  return parseJson(text);
}

export function checkJsonDepth(text: string, maxDepth: number): void {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (inString) {
      if (character === '\\') at++;
      else if (character === '"') inString = false;
    } else if (character === '"') inString = true;
    else if (character === '}' || character === ']') depth--;
    else if ((character === '{' || character === '[') && ++depth > maxDepth) throw tooDeep(maxDepth);
  }
}

/** Whether GeoJSON names, in the manner of 2008, a CRS other than WGS 84. */
export function hasForeignCrs(json: unknown): boolean {
  const { crs } = json as { crs?: { type?: string; properties?: Record<string, unknown> } };
  if (!crs) return false;
  const { name, code, urn } = crs.properties ?? {};
  const written = name ?? urn ?? (code && `EPSG:${code}`);
  if (typeof written === 'string') return !isWgs84(parseCrs(written));
  throw new DataError('its "crs" member does not name a CRS; a link to one is not followed');
}

export function checkGeoJson(json: unknown): void {
  const { type, features } = (json ?? {}) as JsonObject;
  if (type === 'Feature') checkFeature(json, 'the feature');
  else if (type !== 'FeatureCollection') checkGeometry(json, 'the document');
  else if (!Array.isArray(features)) throw notGeoJson('its FeatureCollection has no "features" array');
  else for (const [index, feature] of features.entries()) checkFeature(feature, `feature ${index + 1}`);
}

function checkFeature(feature: unknown, where: string): void {
  const { type, geometry } = (feature ?? {}) as JsonObject;
  if (type !== 'Feature') throw notGeoJson(`${where} lacks "type": "Feature"`);
  if (geometry !== null && geometry !== undefined) checkGeometry(geometry, `the geometry of ${where}`);
}

function checkGeometry(geometry: unknown, where: string): void {
  const { type, coordinates, geometries } = (geometry ?? {}) as JsonObject;
  if (type === 'GeometryCollection' && Array.isArray(geometries)) {
    for (const member of geometries) checkGeometry(member, where);
  } else if (typeof type !== 'string' || !Object.hasOwn(NESTING, type)) {
    throw notGeoJson(`${where} has no known "type"`);
  } else if (!hasPositions(coordinates, NESTING[type] as number)) {
    throw notGeoJson(`${where} has "coordinates" that do not fit a ${type}`);
  }
}

function hasPositions(value: unknown, nesting: number): boolean {
  if (!Array.isArray(value)) return false;
  if (nesting > 0) return value.every((member) => hasPositions(member, nesting - 1));
  return value.length !== 1 && value.every((number) => typeof number === 'number');
}

function notGeoJson(reason: string): DataError {
  return new DataError(`it is not GeoJSON: ${reason}`);
}
