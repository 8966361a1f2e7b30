import { DataError } from '../../common/errors.js';
import { textOf } from '../json.js';
import { shortName, type Type } from '../model.js';
import { symbolAsUsed } from '../types.js';
import { type Fields, fieldOf, isFields, type Value } from '../values.js';

const STRING_TYPES: Record<string, string> = { Date: 'date', DateTime: 'datetime', Time: 'time' };
const GEOJSON_TYPE = /^(Feature|(Feature|Geometry)Collection|(Multi)?(Point|LineString|Polygon))$/;

/** The type that callers see for one of the types that EO packages import from eoap/schemas, or nothing for any other. */
export function eoapTypeOf(type: Type): string | undefined {
  if (type.kind !== 'record' || !type.name) return undefined;
  const name = shortName(type.name);
  const fields = type.fields
    .map(({ id }) => id)
    .sort()
    .join();
  if (name === 'BBox' && fields === 'bbox,crs') return 'bbox';
  if (/\/string_format\.yaml#/.test(type.name) && fields === 'value')
    return Object.hasOwn(STRING_TYPES, name) ? STRING_TYPES[name] : 'string';
  return /\/geojson\.yaml#/.test(type.name) && GEOJSON_TYPE.test(name) ? 'geojson' : undefined;
}

export const isPassword = (type: Type): boolean =>
  type.kind === 'record' && !!eoapTypeOf(type) && shortName(type.name ?? '') === 'Password';

/** From the edges west, east, south and north. */
export function boxValue(type: Type, edges: string[]): Fields {
  const [west = 0, east = 0, south = 0, north = 0] = edges.map(Number);
  const crs = type.kind === 'record' ? type.fields.find(({ id }) => id === 'crs')?.type : undefined;
  const symbol = crs?.kind === 'enum' ? crs.symbols.find((each) => each.endsWith('CRS84')) : undefined;
  return { bbox: [west, south, east, north], crs: symbolAsUsed(symbol ?? 'CRS84') };
}

/** What the type asks for, out of any GeoJSON. These types insist on a `bbox` and an `id`, which GeoJSON need not have. */
export function geoJsonValue(type: Type, json: Fields): Value {
  const feature = json.type === 'Feature' ? json : { type: 'Feature', properties: {}, geometry: json };
  const collection = json.type === 'FeatureCollection' ? json : { type: 'FeatureCollection', features: [feature] };
  const wanted = shortName((type as { name: string }).name);
  const features = (collection.features as Fields[]).map((feature, index) => ({
    ...withBox(feature),
    id: textOf(feature.id ?? index + 1),
    geometry: isFields(feature.geometry) ? withBox(feature.geometry) : null,
  }));
  if (wanted === 'FeatureCollection') return { ...withBox(collection), features };
  const [only] = features;
  if (!only || features.length > 1) throw new DataError(`expected one ${wanted}, found ${features.length} features`);
  if (wanted === 'Feature') return only;
  if (only.geometry?.type === wanted) return only.geometry;
  throw new DataError(`expected a ${wanted}, found ${only.geometry ? `a ${only.geometry.type}` : 'no geometry'}`);
}

function withBox(object: Fields): Fields {
  const box = [Number.POSITIVE_INFINITY, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, Number.NEGATIVE_INFINITY];
  const visit = (part: Value): void => {
    if (isFields(part))
      for (const key of ['features', 'geometry', 'geometries', 'coordinates']) visit(fieldOf(part, key));
    else if (Array.isArray(part) && typeof part[0] !== 'number') part.forEach(visit);
    else if (Array.isArray(part))
      for (const at of [0, 1, 2, 3])
        box[at] = (at < 2 ? Math.min : Math.max)(box[at] as number, part[at % 2] as number);
  };
  visit(object);
  const geometries = Array.isArray(object.geometries) ? object.geometries.filter(isFields).map(withBox) : undefined;
  return { ...object, geometries, bbox: object.bbox ?? (box.every(Number.isFinite) ? box : []) };
}
