import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/common/package-root.js';
import { fingerprintOf } from '../../src/process/fingerprint.js';
import { loadDefinition } from '../../src/process/load.js';

/** Hashes of the fingerprints that version 1 made, when its methods had no labels. Its journals are keyed by them. */
const RELEASED = {
  ce: '7bf22554d272e75f',
  'contact-map': '891e42fee2cb19ce',
  extract: '00c52fe35905e949',
  hausdorff: 'bf7bc3fe12a95378',
  maxcmo: '961644a75540d42e',
  mustang: 'dc47b99ddb1d171e',
  tmalign: '6659ec8f31795c21',
  usm: '71ee3e4907a61304',
};

test.each(Object.entries(RELEASED))('the labelled method %s has the fingerprint of the release', (name, hash) => {
  const { definition } = loadDefinition(packagePath('process-configs', `${name}.json`));
  expect(definition.label).toBeDefined();
  expect(createHash('sha256').update(fingerprintOf(definition)).digest('hex').slice(0, 16)).toBe(hash);
});
