// What package.json's scripts call. This runs before any package is installed, so it imports none.
import { fileURLToPath } from 'node:url';
import { ensureCompiled } from './bootstrap/compile.mjs';
import { ensureDependencies } from './bootstrap/dependencies.mjs';
import { handOver } from './bootstrap/hand-over.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const [goal, ...extra] = process.argv.slice(2);
const setUp = 'dist/setup/main.js';
const vitest = (...tiers) => [
  'node_modules/vitest/vitest.mjs',
  'run',
  ...tiers.map((name) => `--project=${name}`),
  ...extra,
];
const steps = {
  start: [
    [setUp, '--first'],
    ['dist/cli/main.js', 'serve', '--build-images=true', ...extra],
  ],
  'test:unit': [vitest('unit')],
  test: [[setUp, '--tests'], vitest('unit', 'engine')],
  'test:peers': [[setUp, '--tests', '--peers'], vitest('peers')],
  bench: [
    [setUp, '--bench'],
    ['bench/run.mjs', ...extra],
  ],
  setup: [[setUp, '--tests', '--peers', '--checks']],
}[goal];

try {
  if (!steps) throw new Error('Usage: bootstrap.mjs start|test|test:unit|test:peers|bench|setup [ARGUMENT...]');
  const [major, minor] = process.versions.node.split('.').map(Number);
  if (major < 20 || (major === 20 && minor < 19))
    throw new Error(`Node 20.19 or later is needed, not ${process.version}.`);
  process.chdir(root);
  await ensureDependencies(root);
  ensureCompiled(root);
  for (const step of steps) {
    process.exitCode = await handOver(step);
    if (process.exitCode !== 0) break;
  }
} catch (error) {
  console.error(`Set-up failed. ${error.message}`);
  process.exitCode = 1;
}
