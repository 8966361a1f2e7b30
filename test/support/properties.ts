import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MemoryBlob } from '../../src/blob/blob.js';
import { DataError, ServiceError } from '../../src/common/errors.js';
import { cut } from './arbitraries.js';

const PROTOTYPE = Object.getOwnPropertyNames(Object.prototype);
/** A mistake in the code is no clear error, even inside one. */
const CRASH = /Cannot read prop|Cannot convert|is not a function|is not iterable|call stack|URI malformed/;
const LEAST_ACCEPTED = 0.05;

export const projectText = (path) => readFileSync(resolve(import.meta.dirname, '../..', path), 'utf8');

/** A blob that gives its bytes in pieces, as a file does. */
export function blobInPieces(content, places) {
  const blob = new MemoryBlob(content);
  return Object.assign(blob, { chunks: (start, end) => cut(blob.buffer.subarray(start, end), places) });
}

/** A costly property takes only its `share` of FUZZ_RUNS. */
async function check(arbitraries, holds, { share = 1, examples = [] }) {
  const numRuns = Math.ceil(fc.readConfigureGlobal().numRuns * share) + examples.length;
  await fc.assert(
    fc.asyncProperty(...arbitraries, async (...values) => void (await holds(...values))),
    { numRuns, examples },
  );
  expect(Object.getOwnPropertyNames(Object.prototype)).toEqual(PROTOTYPE);
}

/** A test that `holds` does not throw for any values. */
export function property(name, arbitraries, holds, options = {}) {
  test(name, () => check(arbitraries, holds, options));
}

/**
 * A test that `read` either passes or refuses its values with one of our own errors. It fails too if nearly all are
 * refused, since they would then test only the first check.
 */
export function readsOrRefuses(name, arbitraries, read, options = {}) {
  test(name, async () => {
    let [runs, refused] = [0, 0];
    const holds = async (...values) => {
      runs++;
      try {
        await read(...values);
      } catch (error) {
        if (!(error instanceof DataError || error instanceof ServiceError) || CRASH.test(error.message)) throw error;
        refused++;
      }
    };
    await check(arbitraries, holds, options);
    if (runs >= 200) expect(1 - refused / runs, 'the share that was accepted').toBeGreaterThan(LEAST_ACCEPTED);
  });
}
