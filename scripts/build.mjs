import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { buildCommands } from './build-commands.mjs';
import { buildConsole } from './build-console.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
// What was compiled from a source that has since moved would be packed too.
for (const name of existsSync('dist') ? readdirSync('dist', { recursive: true }) : []) {
  const source = /^(?!web\/|bundle\/)(.*)\.(js|d\.ts)$/.exec(name)?.[1];
  if (source && !existsSync(`src/${source}.ts`)) rmSync(`dist/${name}`);
}
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
chmodSync('dist/cli/main.js', 0o755);
await buildCommands();
await buildConsole();

const launcher = `dist/launcher-${process.arch}`;
const sources = readdirSync('docker/launcher').filter((name) => name.endsWith('.c'));
const flags = ['-Os', '-Wall', '-Wextra', '-static', '-s', '-o', `${launcher}.new`];
const compile = () =>
  spawnSync('cc', [...flags, ...sources.map((name) => `docker/launcher/${name}`)], { stdio: 'inherit' });
if (process.platform === 'linux' && compile().status === 0) renameSync(`${launcher}.new`, launcher);
else console.error('The launcher was not compiled here, so the one from "dockwps images build launcher" will be used.');
