import { expect, test } from 'vitest';
import { KeptBlobs } from '../../src/runtime/docker/launcher/kept-blobs.js';

const none = new Set();

test('the least recently used blobs make room', () => {
  const kept = new KeptBlobs();
  for (const hash of 'abc') expect(kept.add(hash, 3, 10, none)).toEqual([]);
  expect(kept.use('a')).toBe(true);
  expect(kept.add('d', 5, 10, none)).toEqual(['b', 'c']);
  expect([...'abcd'].filter((hash) => kept.use(hash))).toEqual(['a', 'd']);
});

test('a blob that the run needs is never dropped for another', () => {
  const kept = new KeptBlobs();
  kept.add('a', 6, 10, none);
  kept.add('b', 2, 10, none);
  expect(kept.add('c', 6, 10, new Set('a'))).toBeUndefined();
  expect([...'abc'].filter((hash) => kept.use(hash))).toEqual(['a', 'b']);
});

test('empty blobs are bounded too', () => {
  const kept = new KeptBlobs();
  const dropped = Array.from({ length: 300 }, (_, index) => kept.add(String(index), 0, 10, none)).flat();
  expect(dropped).toHaveLength(300 - 256);
});
