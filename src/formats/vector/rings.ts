import type { Feature } from '../features.js';
import type { Note } from '../problems.js';
import type { Geometry, Position } from './geometry.js';

/** An edge that spans more degrees of longitude than this is taken to meet the antimeridian. */
const LEAP = 340;

/**
 * Turns outer rings counterclockwise and holes clockwise, as RFC 7946 asks. A ring that leaps over the antimeridian has
 * no direction on a flat map. Then none is turned, since no reader can use a layer whose rings follow two rules.
 */
export function rewind(features: Feature[], note: Note): void {
  const polygons = features.flatMap(({ geometry }) => polygonsOf(geometry));
  const wrong = polygons.flatMap((rings) => rings.filter((ring, index) => (index ? 1 : -1) * areaOf(ring) > 0));
  if (wrong.length && polygons.some((rings) => rings.some(leaps)))
    note('Its rings keep their direction, whatever RFC 7946 asks, since one of them spans the antimeridian.');
  else for (const ring of wrong) ring.reverse();
}

function polygonsOf(geometry: Geometry | null): Position[][][] {
  if (geometry?.type === 'Polygon') return [geometry.coordinates as Position[][]];
  if (geometry?.type === 'MultiPolygon') return geometry.coordinates as Position[][][];
  return geometry?.geometries?.flatMap(polygonsOf) ?? [];
}

/** Twice the area, and negative if clockwise. Counting from the first vertex keeps the sign of a tiny ring right. */
function areaOf(ring: Position[]): number {
  const [x0 = 0, y0 = 0] = ring[0] ?? [];
  let area = 0;
  for (let index = 2; index < ring.length; index++) {
    const [x1, y1] = ring[index - 1] as [number, number];
    const [x2, y2] = ring[index] as [number, number];
    area += (x1 - x0) * (y2 - y0) - (x2 - x0) * (y1 - y0);
  }
  return area;
}

function leaps(ring: Position[]): boolean {
  return ring.some(([x = 0], index) => Math.abs(x - (ring[index + 1]?.[0] ?? x)) > LEAP);
}
