import { crsUri, isNorthFirst, isWgs84, parseCrs } from '../../formats/crs.js';
import { boxToProgram, type WireBox } from '../../process/bbox.js';

/** A literal's checked text as the JSON value of its type. */
export function typed(type: string, text: string): string | number | boolean {
  if (type === 'boolean') return text === 'true';
  const isExact = type === 'int' ? Number.isSafeInteger(Number(text)) : Number.isFinite(Number(text));
  return (type === 'int' || type === 'double') && isExact ? Number(text) : text;
}

/** In CRS84 where it can be, and else in the official axis order of its CRS. */
export function jsonBox(box: WireBox, axisOrder?: 'latlon' | 'lonlat'): object {
  const name = box.crs ?? 'EPSG:4326';
  const crs = parseCrs(name);
  const [west, east, south, north] = boxToProgram({ crs: [name], axisOrder }, box).map(Number);
  return {
    bbox: isNorthFirst(crs) && !isWgs84(crs) ? [south, west, north, east] : [west, south, east, north],
    crs: crsUri(name),
  };
}

/** The `inputs` of an execution, in which only an input with several values has an array. */
export function inputsObject(values: [title: string, value: unknown][]): object {
  const lists = new Map<string, unknown[]>();
  for (const [title, value] of values) lists.set(title, [...(lists.get(title) ?? []), value]);
  return Object.fromEntries([...lists].map(([title, list]) => [title, list.length > 1 ? list : list[0]]));
}

export async function* jsonString(texts: AsyncIterable<string>): AsyncGenerator<string> {
  yield '"';
  for await (const text of texts) yield JSON.stringify(text).slice(1, -1);
  yield '"';
}
