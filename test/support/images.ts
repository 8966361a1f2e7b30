import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import tar from 'tar-stream';
import { newClient } from '../../src/runtime/docker/engine/dockerode.js';
import { connectionOptions } from '../../src/runtime/docker/engine/endpoint.js';
import { Engine } from '../../src/runtime/docker/engine/engine.js';

export const IMAGES = {
  plain: 'dockwps-test/plain',
  nonRoot: 'dockwps-test/non-root',
  entrypoint: 'dockwps-test/entrypoint',
  shellEntrypoint: 'dockwps-test/shell-entrypoint',
  noShell: 'dockwps-test/no-shell',
};

const LABEL = 'dockwps.test';
const BUSYBOX = '/bin/busybox';

/** A client of the tests' own, which sees the engine apart from the code under test. */
export async function docker(engine = new Engine()) {
  return newClient(connectionOptions(await engine.connect()));
}

/**
 * Makes an image of Debian's static busybox. `only` names the programs it is to have, and nothing else. `folders` are
 * added for anyone to write in.
 */
export async function importImage(
  name,
  { changes = [], only = undefined, files = {}, folders = [], engine = undefined } = {},
) {
  const recipe = createHash('sha256')
    .update(JSON.stringify([changes, only, files, folders, String(importImage)]))
    .digest('hex');
  if ((await (engine ?? new Engine()).findImage(name))?.labels[LABEL] === recipe) return;
  const pack = tar.pack();
  const binary = readFileSync(BUSYBOX);
  if (only) for (const program of only) pack.entry({ name: `bin/${program}`, mode: 0o755 }, binary);
  else {
    pack.entry({ name: 'bin/busybox', mode: 0o755 }, binary);
    for (const program of execFileSync(BUSYBOX, ['--list']).toString().trim().split('\n')) {
      if (program !== 'busybox') pack.entry({ name: `bin/${program}`, type: 'symlink', linkname: 'busybox' });
    }
    pack.entry({ name: 'tmp', type: 'directory', mode: 0o1777 });
    pack.entry({ name: 'root', type: 'directory', mode: 0o700 });
    pack.entry({ name: 'etc/passwd' }, 'root:x:0:0::/root:/bin/sh\nworker:x:1234:2345::/home/worker:/bin/sh\n');
    pack.entry({ name: 'etc/group' }, 'root:x:0:\nworkers:x:2345:\n');
    pack.entry({ name: 'app', type: 'directory', mode: 0o755 });
    pack.entry({ name: 'app/data/preset.txt' }, 'from the image');
    pack.entry({ name: 'linked', type: 'symlink', linkname: 'app' });
  }
  for (const [path, content] of Object.entries(files)) pack.entry({ name: path, mode: 0o755 }, content);
  for (const path of folders) pack.entry({ name: path, type: 'directory', mode: 0o1777 });
  pack.finalize();
  const [repo, tag = 'latest'] = name.split(/:(?=[^/]*$)/);
  const report = await text(
    await (await docker(engine)).importImage(Readable.from(pack), {
      repo,
      tag,
      changes: [...changes, `LABEL ${LABEL}=${recipe}`],
    }),
  );
  if (report.includes('"error"')) throw new Error(report);
}

export async function setup() {
  // Images that tests have replaced are left without a name.
  await (await docker()).pruneImages({ filters: { label: [LABEL], until: ['1h'] } }).catch(() => {});
  await Promise.all([
    // Its folders spare most tests the engine's costly archive calls. The other images lack them, and need those calls.
    importImage(IMAGES.plain, {
      changes: ['CMD ["echo", "the default command"]', 'ENV FROM_IMAGE=yes'],
      folders: ['work', 'var/tmp'],
    }),
    importImage(IMAGES.nonRoot, { changes: ['USER worker'] }),
    importImage(IMAGES.entrypoint, { changes: ['ENTRYPOINT ["echo", "entry"]', 'CMD ["unwanted"]'] }),
    importImage(IMAGES.shellEntrypoint, { changes: ['ENTRYPOINT ["sh", "-c"]'] }),
    importImage(IMAGES.noShell, { only: ['cp', 'cat'] }),
  ]);
}
