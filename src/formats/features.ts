import { stringifyExactly } from './exact-json.js';
import type { Geometry } from './vector/geometry.js';

/** As in GeoJSON. A number in `id` or `properties` may be an ExactNumber. */
export interface Feature {
  type: 'Feature';
  id?: unknown;
  geometry: Geometry | null;
  properties: Record<string, unknown> | null;
}

export const WGS84 = 'EPSG:4326';

/** Vector data between a reader and a writer. Positions have x first, whatever their CRS says. */
export interface Layer {
  features: Feature[];
  /** AUTHORITY:CODE, or WKT. */
  crs?: string;
  /** How a message says that it has no CRS. */
  withoutCrs?: string;
  /** Its source says which axis is x, so a CRS that is named elsewhere does not change their order. */
  hasNamedAxes?: boolean;
  /** Its source calls its axes longitude and latitude. */
  isInDegrees?: boolean;
  /** The properties whose texts the source has as dates, or as dates with times. */
  dates?: Map<string, 'date' | 'datetime'>;
}

export function featureOf(geometry: Geometry | null, properties: Feature['properties'], id?: unknown): Feature {
  return { type: 'Feature', id, geometry, properties };
}

export function pointFeature(position: number[] | undefined, properties: Feature['properties'], id?: string): Feature {
  return featureOf(position ? { type: 'Point', coordinates: position } : null, properties, id);
}

export function* writeFeatures(features: Feature[]): Generator<string> {
  yield '{"type":"FeatureCollection","features":[\n';
  for (const [index, feature] of features.entries()) yield (index ? ',\n' : '') + stringifyExactly(feature);
  yield '\n]}\n';
}
