export type Position = number[];

/** As in GeoJSON. A position is x, y, then any height, then any measure. */
export interface Geometry {
  type: string;
  coordinates?: unknown;
  geometries?: Geometry[];
  /** The last number of each position is a measure, for which GeoJSON has no place. */
  measured?: true;
  /** The polygons are the faces of a polyhedral surface or a TIN, which have these codes in WKB. */
  faces?: 15 | 16;
}

/** How many arrays lie around a position, by geometry type. */
export const NESTING: Record<string, number> = {
  Point: 0,
  MultiPoint: 1,
  LineString: 1,
  MultiLineString: 2,
  Polygon: 2,
  MultiPolygon: 3,
};

export function eachPosition(geometry: Geometry | null, visit: (position: Position, owner: Geometry) => void): void {
  if (!geometry) return;
  const descend = (value: unknown[], nesting: number): void => {
    if (nesting > 0) for (const item of value) descend(item as unknown[], nesting - 1);
    else if (value.length) visit(value as Position, geometry);
  };
  if (geometry.geometries) for (const part of geometry.geometries) eachPosition(part, visit);
  else descend(geometry.coordinates as unknown[], NESTING[geometry.type] as number);
}

export function hasHeight(position: Position, { measured }: Geometry): boolean {
  return position.length > (measured ? 3 : 2);
}

/** The members of a collection or a multi-geometry. Gives nothing for a single one. */
export function partsOf({ type, coordinates, geometries, measured }: Geometry): Geometry[] | undefined {
  if (!type.startsWith('Multi')) return geometries;
  return (coordinates as unknown[]).map((each) => ({ type: type.slice('Multi'.length), coordinates: each, measured }));
}

/** Several geometries as one: a multi-geometry if they are of one single type, and else a collection. */
export function collect(parts: Geometry[]): Geometry {
  const { type = '', measured } = parts[0] ?? {};
  if (!NESTING[`Multi${type}`] || parts.some((part) => part.type !== type))
    return { type: 'GeometryCollection', geometries: parts };
  return { type: `Multi${type}`, coordinates: parts.map(({ coordinates }) => coordinates), measured };
}

/** The same object if it has no empty part, and null if it has nothing else. */
export function withoutEmptyParts(geometry: Geometry): Geometry | null {
  const parts = partsOf(geometry);
  if (!parts) {
    const items = geometry.coordinates as Position[];
    const rings = geometry.type === 'Polygon' ? items.filter(({ length }) => length > 0) : items;
    return rings.length === 0 ? null : rings.length === items.length ? geometry : { ...geometry, coordinates: rings };
  }
  const kept = parts.flatMap((part) => withoutEmptyParts(part) ?? []);
  if (kept.length === 0) return null;
  if (parts.every((part, index) => part === kept[index])) return geometry;
  return geometry.geometries ? { ...geometry, geometries: kept } : collect(kept);
}

/** What all of a geometry's positions have, judged by its first. */
export function dimensionsOf(geometry: Geometry): { z: boolean; m: boolean } {
  let found: { z: boolean; m: boolean } | undefined;
  eachPosition(geometry, (position, owner) => {
    found ??= { z: hasHeight(position, owner), m: !!owner.measured };
  });
  return found ?? { z: false, m: false };
}

export function wktOf(geometry: Geometry): string {
  const { z, m } = dimensionsOf(geometry);
  const list = (items: string[]): string => (items.length ? `(${items.join(',')})` : 'EMPTY');
  const body = (part: Geometry): string => {
    const line = (positions: Position[]): string => list(positions.map((position) => position.join(' ')));
    const parts = partsOf(part);
    if (parts) return list(parts.map(part.geometries ? wktOf : body));
    if (part.type === 'Polygon') return list((part.coordinates as Position[][]).map(line));
    const items = part.coordinates as Position[];
    return line(part.type === 'Point' && items.length ? [part.coordinates as Position] : items);
  };
  return [geometry.type.toUpperCase(), (z ? 'Z' : '') + (m ? 'M' : ''), body(geometry)].filter(Boolean).join(' ');
}
