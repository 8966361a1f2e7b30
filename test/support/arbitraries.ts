import fc from 'fast-check';

export const bytes = fc.uint8Array({ maxLength: 200 }).map((array) => Buffer.from(array));

/** Where to cut a stream, as fractions of its length. */
export const cuts = fc.array(fc.nat(1000), { maxLength: 30 }).map((places) => places.map((place) => place / 1000));

export function cut(whole, places) {
  const ends = [...places.toSorted((a, b) => a - b), 1].map((place) => Math.round(place * whole.length));
  return ends.map((end, index) => whole.slice(ends[index - 1] ?? 0, end));
}
