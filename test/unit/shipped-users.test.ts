import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { packagePath } from '../../src/common/package-root.js';
import { imageNames } from '../../src/setup/shipped-images.js';

// The launcher's image only carries a file.
test.each(imageNames().filter((name) => name !== 'launcher'))(
  '%s does not run as root, whom Podman cannot seal',
  (name) => {
    expect(readFileSync(packagePath(`docker/${name}/Dockerfile`), 'utf8')).toMatch(/^USER [1-9]/m);
  },
);
