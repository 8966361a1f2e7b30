import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { BACK_ENDS } from '../../src/runtime/back-ends.js';
import { DOCKER_SUBJECT, keepsTheRuntimeContract, openForTest } from '../support/runtime-contract.js';

function processesOf(instance) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, 'utf8').includes(`INSTANCE=${instance}`);
    } catch {
      return false;
    }
  });
}

const SUBJECTS = {
  docker: DOCKER_SUBJECT,
  // It ignores the image and the pool, marks nothing that a sweep could find, and follows a link inside a folder.
  host: {
    ways: { plain: { mode: 'fresh', missesDeadLinks: true }, resident: { mode: 'resident' } },
    leftovers: async (instance) => processesOf(instance),
    hasImages: false,
    linkMember: { text: 'a' },
  },
};

test('the suite covers every back end', () => {
  // Slurm's turn is in test/peers/slurm.
  expect([...Object.keys(SUBJECTS), 'slurm'].sort()).toEqual(Object.keys(BACK_ENDS).sort());
});

describe.each(Object.entries(SUBJECTS))('%s', keepsTheRuntimeContract);

test('Docker tries the launcher again ten minutes after it could not be used', async () => {
  const { runtime, plan, run } = await openForTest('docker', { mode: 'shared', launcher: 'off' });
  const poolsAfter = async (minutes) => {
    vi.setSystemTime(Date.now() + minutes * 60_000);
    await runtime.warm(plan);
    return runtime.status().length;
  };
  onTestFinished(() => vi.useRealTimers());
  await run({ argv: ['true'] });
  expect([await poolsAfter(9), await poolsAfter(1)]).toEqual([0, 1]);
  await expect.poll(() => runtime.status()).toEqual([]);
});
