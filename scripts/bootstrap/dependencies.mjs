import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { run, succeeds } from './shell.mjs';
import { ensureToolchain } from './toolchain.mjs';

const LOAD_NATIVE_MODULES = "require('libxmljs2'); new (require('better-sqlite3'))(':memory:').close()";

export async function ensureDependencies(root) {
  // Loading them shows both an interrupted compile and a change of Node's ABI.
  const nativeModulesLoad = () => succeeds([process.execPath, '-e', LOAD_NATIVE_MODULES], { cwd: root });
  if (matchesLockFile(root) && nativeModulesLoad()) return;
  await ensureToolchain();
  console.error('Installing the npm packages. Compiling the native ones can take a few minutes.');
  const env = { JOBS: 'max', ...localHeaders(), ...process.env };
  run(['npm', 'ci', '--include=dev', '--ignore-scripts=false', '--no-audit', '--no-fund'], { cwd: root, env });
  if (!nativeModulesLoad()) run([process.execPath, '-e', LOAD_NATIVE_MODULES], { cwd: root });
}

/** Whether each locked package is installed in its locked version, whoever installed it. */
export function matchesLockFile(root) {
  const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));
  return Object.entries(readJson('package-lock.json').packages).every(([folder, locked]) => {
    if (folder === '') return true;
    if (!existsSync(join(root, folder, 'package.json'))) return Boolean(locked.optional);
    return readJson(folder, 'package.json').version === locked.version;
  });
}

/** Spares node-gyp a download where Node came with its headers. */
function localHeaders() {
  const prefix = dirname(dirname(process.execPath));
  const header = join(prefix, 'include/node/node_version.h');
  const abi = new RegExp(`#define NODE_MODULE_VERSION ${process.versions.modules}\\b`);
  return existsSync(header) && abi.test(readFileSync(header, 'utf8')) ? { npm_config_nodedir: prefix } : {};
}
