// Checks the QGIS plugin with the tools that `npm run setup` installs. Their settings are in clients/qgis/setup.cfg.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';

const SOURCE = 'clients/qgis/dockwps';
const TESTS = 'test/peers/qgis';
const SETTINGS = 'clients/qgis/setup.cfg';
const STUBS = 'node_modules/.cache/python-stubs';
const commands = {
  lint: [
    ['black', '--check', '--diff', '--quiet', '--line-length', '120', SOURCE, TESTS],
    ['flake8', '--config', SETTINGS, SOURCE, TESTS],
  ],
  types: [['mypy', '--config-file', SETTINGS, SOURCE]],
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
