import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';

const STAMP = 'dist/web/.sources.json';

/** Bundles src/web into dist/web, unless nothing that went into the last bundle has changed. */
export async function buildConsole() {
  const last = existsSync(STAMP) ? JSON.parse(readFileSync(STAMP, 'utf8')) : undefined;
  if (last && last.hash === fingerprint(last.shared)) return;
  const { build } = await import('vite');
  const { output } = await build({
    configFile: false,
    root: 'src/web',
    base: './',
    logLevel: 'warn',
    build: {
      outDir: resolve('dist/web'),
      emptyOutDir: true,
      // The styles rely on light-dark(), which these browsers brought.
      cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
      license: { fileName: 'assets/licenses.md' },
    },
  });
  // The console borrows a few modules from the server's folders.
  const modules = output.flatMap((chunk) => chunk.moduleIds ?? []).map((id) => relative('.', id));
  const shared = modules.filter((path) => /^src[\\/](?!web[\\/])/.test(path)).sort();
  writeFileSync(STAMP, JSON.stringify({ shared, hash: fingerprint(shared) }));
}

function fingerprint(shared) {
  const own = readdirSync('src/web', { recursive: true }).map((name) => join('src/web', name));
  const hash = createHash('sha256');
  for (const path of [...own.sort(), ...shared, 'package-lock.json', 'scripts/build-console.mjs']) {
    if (statSync(path, { throwIfNoEntry: false })?.isFile()) hash.update(`${path}\0`).update(readFileSync(path));
  }
  return hash.digest('hex');
}
