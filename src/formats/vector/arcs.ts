import type { Position } from './geometry.js';

const TURN = 2 * Math.PI;
/** Four degrees, as in GDAL. */
const STEP = TURN / 90;

/** The straight segments for a circular string. Its own points stay, and heights and measures are interpolated. */
export function straightened(points: Position[]): Position[] {
  const line = points.slice(0, 1);
  for (let at = 0; at + 2 < points.length; at += 2) line.push(...arc(points.slice(at, at + 3)));
  return line;
}

/** Without its first point. */
function arc(points: Position[]): Position[] {
  const [start, middle, end] = points as [Position, Position, Position];
  const [x = 0, y = 0] = start;
  const offsetOf = ([east = 0, north = 0]: Position): [number, number] => [east - x, north - y];
  const [[ax, ay], [bx, by]] = [offsetOf(middle), offsetOf(end)];
  const [a, b, cross] = [ax * ax + ay * ay, bx * bx + by * by, ax * by - ay * bx];
  const isCircle = b === 0 && a > 0;
  if (!isCircle && !(Math.abs(cross) > 1e-9 * Math.sqrt(a * b))) return [middle, end];
  const [cx, cy] = isCircle ? [ax / 2, ay / 2] : [(by * a - ay * b) / (2 * cross), (ax * b - bx * a) / (2 * cross)];
  const [radius, direction] = [Math.hypot(cx, cy), isCircle ? 1 : Math.sign(cross)];
  const angleOf = (point: Position): number => Math.atan2(offsetOf(point)[1] - cy, offsetOf(point)[0] - cx);
  const between = (from: Position, to: Position): Position[] => {
    const sweep = (direction * (angleOf(to) - angleOf(from)) + TURN) % TURN;
    const steps = Math.max(1, Math.ceil(sweep / STEP) || 1);
    const inner = Array.from({ length: steps - 1 }, (_, index) => {
      const share = (index + 1) / steps;
      const angle = angleOf(from) + direction * sweep * share;
      const others = from.map((value, axis) => value + ((to[axis] as number) - value) * share).slice(2);
      return [x + cx + radius * Math.cos(angle), y + cy + radius * Math.sin(angle), ...others];
    });
    return [...inner, to];
  };
  return [...between(start, middle), ...between(middle, end)];
}
