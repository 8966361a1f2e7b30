// Checks the QGIS plugin and the map server's scripts with the tools that `npm run setup` installs.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';

const PLUGIN = 'clients/qgis/dockwps';
const MAP_SCRIPTS = 'docker/mapserver/lib';
const LINTED = [PLUGIN, MAP_SCRIPTS, 'test/peers/qgis', 'test/peers/maps'];
const SETTINGS = 'clients/qgis/setup.cfg';
const STUBS = 'node_modules/.cache/python-stubs';
const commands = {
  lint: [
    ['black', '--check', '--diff', '--quiet', '--line-length', '120', ...LINTED],
    ['flake8', '--config', SETTINGS, ...LINTED],
  ],
  types: [
    ['mypy', '--config-file', SETTINGS, PLUGIN],
    // They run on their image's Python, which is newer than the plugin's.
    ['mypy', '--config-file', SETTINGS, '--python-version', '3.11', MAP_SCRIPTS],
  ],
}[process.argv[2]];

// mypy passes over an installed package that is not marked as typed, though it has stubs.
rmSync(STUBS, { recursive: true, force: true });
mkdirSync(STUBS, { recursive: true });
for (const name of ['qgis', 'PyQt5']) symlinkSync(`/usr/lib/python3/dist-packages/${name}`, `${STUBS}/${name}`);

for (const [tool, ...args] of commands) {
  // Another version on the PATH would format and judge differently.
  const { status, error } = spawnSync(`/usr/bin/${tool}`, args, { stdio: 'inherit' });
  if (error) console.error(`/usr/bin/${tool} cannot be run (${error.code}). \`npm run setup\` installs it.`);
  if (status !== 0) process.exitCode = 1;
}
