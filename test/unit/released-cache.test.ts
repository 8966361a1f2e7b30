import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { Scratch } from '../../src/blob/scratch.js';
import { CachedRuns } from '../../src/execution/container/cached-runs.js';
import { readDefinition } from '../../src/process/load.js';
import { ResultCache } from '../../src/storage/result-cache.js';
import { program } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';

/** The image in which version 1 made the entry. */
const IMAGE_ID = 'sha256:91d09d071b8fa5b5ccf8365eaee04a61968853625e2d0c31506a4081e22d75d2';

test('what the release has cached is still a hit', async () => {
  const folder = temporaryFolder();
  cpSync(join(import.meta.dirname, '../reliability/store-v1-files/cache'), folder, { recursive: true });
  const argv = ['cat', '/proc/sys/kernel/random/uuid'];
  const { definition } = readDefinition(program('cached', argv.join(' '), { cache: true }), 'cached.json');
  const runtime = { inspect: async () => ({ imageId: IMAGE_ID }), run: vi.fn() };
  const invocation = {
    plan: {},
    argv,
    stdin: [],
    files: new Map(),
    scratch: new Scratch(folder),
    signal: new AbortController().signal,
  };
  const runs = new CachedRuns(runtime, new ResultCache(folder, 1e6));
  const text = await runs.run(
    definition,
    invocation,
    { info() {} },
    { accept: async ({ stdout }) => String(await stdout.bytes()) },
  );
  expect(text).toBe('94e921c0-4a39-4866-8646-35c84c6d73f0\n');
});
