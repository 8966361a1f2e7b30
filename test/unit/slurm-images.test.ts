import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ImageStore } from '../../src/runtime/slurm/image-store.js';
import { temporaryFolder } from '../support/files.js';

const shared = temporaryFolder({
  'images/cut.json': '{"id": "sha256:a',
  'images/empty.json': '',
  'images/alone.json': { id: 'sha256:a' },
});

test.each(['cut', 'empty', 'alone'])('an export that was copied in part is called incomplete: %s', async (name) => {
  await expect(new ImageStore(shared).find(name)).rejects.toThrow(`image ${name} for Slurm is incomplete`);
});

test('a mistyped folder is told from an image that was not exported', async () => {
  await expect(new ImageStore(shared).find('other')).rejects.toThrow('has not been exported');
  await expect(new ImageStore(join(shared, 'typo')).find('other')).rejects.toThrow(
    '--slurm-folder names does not exist',
  );
});
