import type { DataBlob } from '../../blob/blob.js';
import type { Scratch } from '../../blob/scratch.js';
import { DataError, quote } from '../../common/errors.js';
import { decodeText } from '../../common/text.js';
import { readJson } from '../check-json.js';
import { layerCrs } from '../crs.js';
import { parseExactly } from '../exact-json.js';
import { type Feature, featureOf, type Layer, WGS84, writeFeatures } from '../features.js';
import type { Conversion, DocumentFacts, Format } from '../format.js';
import { textOf } from '../vector/columns.js';
import { firstNonDegrees } from '../vector/degrees.js';
import { type Geometry, NESTING } from '../vector/geometry.js';
import { rewind } from '../vector/rings.js';

const FEATURE_MEMBERS = ['type', 'id', 'geometry', 'properties', 'bbox', 'crs', 'geometry_name'];

type JsonObject = Record<string, unknown>;

export const geojson: Format = {
  name: 'geojson',
  label: 'GeoJSON',
  mimeTypes: ['application/vnd.geo+json', 'application/geo+json', 'application/json', 'text/plain'],
  registeredType: 'application/geo+json',
  aliases: ['application/geojson', 'text/json'],
  jsonSchema: { type: 'object', format: 'geojson-feature-collection' },
  syntax: 'json',
  extension: 'geojson',
  detect: (head) => /^\s*\{/.test(head),
  async check(blob, maxDepth) {
    const json = readJson(await blob.bytes(), maxDepth);
    checkGeoJson(json);
    const features = featuresOf(json);
    const crs = crsOf(json, features);
    const stray =
      (crs ?? WGS84) === WGS84 && firstNonDegrees(features.map(({ geometry }) => geometry && plainGeometry(geometry)));
    const warning = `Its coordinates are not longitudes and latitudes (one is ${stray}), and it names no other CRS than WGS 84.`;
    const variant = (json as { type: string }).type;
    return { variant, needsConversion: !!crs && crs !== WGS84, namesCrs: !!crs, warnings: stray ? [warning] : [] };
  },
  program: { from: 'vector', to: 'vector', normalize: asCollection },
  read: { vector: async (conversion) => [await readGeoJson(conversion)] },
  write: {
    vector: {
      needs: { crs: 'wgs84', keepsEmpty: true },
      async write({ features }, { note }) {
        rewind(features, note);
        return writeFeatures(features);
      },
    },
  },
};

/** A program always gets a FeatureCollection. The text is wrapped, not written anew. */
async function asCollection(blob: DataBlob, scratch: Scratch, { variant }: DocumentFacts): Promise<DataBlob> {
  if (!variant || variant === 'FeatureCollection') return blob;
  const [before, after] = variant === 'Feature' ? ['', ''] : ['{"type":"Feature","properties":{},"geometry":', '}'];
  const writer = scratch.writer();
  await writer.write(`{"type":"FeatureCollection","features":[${before}`);
  for await (const chunk of blob.chunks()) await writer.write(chunk);
  await writer.write(`${after}]}`);
  return writer.finish();
}

async function readGeoJson({ blob, note, statedCrs }: Conversion): Promise<Layer> {
  const json = parseExactly(decodeText(await blob.bytes()));
  const given = featuresOf(json);
  const crs = crsOf(json, given);
  const features = given.map((feature) => {
    const { id, geometry, properties = null } = feature;
    for (const key of Object.keys(feature))
      if (!FEATURE_MEMBERS.includes(key)) note(`The features' member ${quote(key)} is no property, and was left out.`);
    if (typeof properties !== 'object' || (Array.isArray(properties) && properties.length > 0))
      throw notGeoJson('the "properties" of a feature are not an object');
    return featureOf(geometry ? plainGeometry(geometry) : null, { ...properties }, id ?? undefined);
  });
  return crs || statedCrs ? { features, crs } : { features, crs: WGS84, withoutCrs: 'has no "crs" member' };
}

function plainGeometry({ type, coordinates, geometries }: Geometry): Geometry {
  return type === 'GeometryCollection' ? { type, geometries: geometries?.map(plainGeometry) } : { type, coordinates };
}

/** The features of a collection, a bare feature or a bare geometry. */
function featuresOf(json: unknown): Feature[] {
  const { type, features } = json as { type: string; features: Feature[] };
  if (type === 'FeatureCollection') return features;
  return [type === 'Feature' ? (json as Feature) : featureOf(json as Geometry, {})];
}

/** In the GeoJSON of 2008, the collection, a feature or a geometry may name a CRS. */
function crsOf(json: unknown, features: Feature[]): string | undefined {
  const outer = namedCrs(json);
  const located = features.filter(({ geometry }) => geometry);
  const systems = new Set(located.map((feature) => namedCrs(feature.geometry) ?? namedCrs(feature) ?? outer));
  const codes = new Set([...systems].map((crs) => crs ?? WGS84));
  if (codes.size > 1)
    throw new DataError(
      `its geometries are in several systems (${[...codes].slice(0, 5).join(', ')}); send them in one`,
    );
  return [...systems][0] ?? outer;
}

function namedCrs(holder: unknown): string | undefined {
  const { crs } = holder as { crs?: string | { properties?: JsonObject } };
  if (!crs) return undefined;
  const { name, code, urn } = typeof crs === 'string' ? ({ name: crs } as JsonObject) : (crs.properties ?? {});
  const written = name ?? urn ?? (code && `EPSG:${textOf(code)}`);
  if (typeof written === 'string') return layerCrs(written);
  throw new DataError('its "crs" member does not name a CRS; a link to one is not followed');
}

function checkGeoJson(json: unknown): void {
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
    for (const part of geometries) checkGeometry(part, where);
  } else if (typeof type !== 'string' || !Object.hasOwn(NESTING, type)) {
    throw notGeoJson(`${where} has no known "type"`);
  } else if (!hasPositions(coordinates, NESTING[type] as number)) {
    throw notGeoJson(`${where} has "coordinates" that do not fit a ${type}`);
  }
}

function hasPositions(value: unknown, nesting: number): boolean {
  if (!Array.isArray(value)) return false;
  if (nesting > 0) return value.every((item) => hasPositions(item, nesting - 1));
  return value.length !== 1 && value.every((number) => typeof number === 'number');
}

function notGeoJson(reason: string): DataError {
  return new DataError(`it is not GeoJSON: ${reason}`);
}
