import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run } from './shell.mjs';

/** dist is among them because it may have been deleted, or built by hand from other sources. */
const WATCHED = [
  'src',
  'dist',
  'docker/launcher',
  'scripts/build.mjs',
  'scripts/build-commands.mjs',
  'scripts/build-console.mjs',
  'tsconfig.json',
  'package-lock.json',
];
const STAMP = 'node_modules/.cache/dockwps/build-hash';

export function ensureCompiled(root) {
  const stamp = join(root, STAMP);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === fingerprint(root)) return;
  console.error('Compiling the sources.');
  run([process.execPath, 'scripts/build.mjs'], { cwd: root });
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, fingerprint(root));
}

function fingerprint(root) {
  const hash = createHash('sha256');
  const add = (path) => {
    const full = join(root, path);
    const stats = statSync(full, { throwIfNoEntry: false });
    if (stats?.isDirectory()) for (const name of readdirSync(full).sort()) add(join(path, name));
    else if (stats) hash.update(`${path}\0${stats.size}\0`).update(readFileSync(full));
  };
  for (const path of WATCHED) add(path);
  return hash.digest('hex');
}
