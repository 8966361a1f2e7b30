import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ensureCompiled } from '../../scripts/bootstrap/compile.mjs';
import { matchesLockFile } from '../../scripts/bootstrap/dependencies.mjs';
import { folderWith, write } from './folders.js';

test('an installation is complete when every required package has its locked version', () => {
  const packages = {
    '': {},
    'node_modules/a': { version: '1.0.0' },
    'node_modules/b': { version: '1.0.0', optional: true },
  };
  const root = folderWith({ 'package-lock.json': { packages } });
  expect(matchesLockFile(root)).toBe(false);
  write(root, { 'node_modules/a/package.json': { version: '0.9.0' } });
  expect(matchesLockFile(root)).toBe(false);
  write(root, { 'node_modules/a/package.json': { version: '1.0.0' } });
  expect(matchesLockFile(root)).toBe(true);
});

test('the build runs only after the sources or its results changed, or after it failed', () => {
  const root = folderWith({
    'src/a.txt': 'one',
    'scripts/build.mjs': `import fs from 'node:fs';
      fs.appendFileSync('runs', 'x');
      if (fs.readFileSync('src/a.txt', 'utf8') === 'broken') process.exit(1);
      fs.cpSync('src', 'dist', { recursive: true });`,
  });
  const runsSoFar = () => {
    ensureCompiled(root);
    return readFileSync(join(root, 'runs'), 'utf8').length;
  };
  expect([runsSoFar(), runsSoFar()]).toEqual([1, 1]);
  write(root, { 'src/a.txt': 'two' });
  expect([runsSoFar(), runsSoFar()]).toEqual([2, 2]);
  rmSync(join(root, 'dist/a.txt'));
  expect(runsSoFar()).toBe(3);
  write(root, { 'src/a.txt': 'broken' });
  expect(runsSoFar).toThrow('exit 1');
  expect(runsSoFar).toThrow('exit 1');
});

test.each(['SIGTERM', 'SIGINT'])('%s reaches the program, and its exit status comes back', async (signal) => {
  const program = `process.on('${signal}', () => process.exit(7)); setTimeout(() => {}, 20000); console.log('ready')`;
  const module = new URL('../../scripts/bootstrap/hand-over.mjs', import.meta.url).href;
  const script = `import('${module}').then((m) => m.handOver(['-e', ${JSON.stringify(program)}])).then(process.exit)`;
  const parent = spawn(process.execPath, ['-e', script]);
  await once(parent.stdout, 'data');
  parent.kill(signal);
  expect(await once(parent, 'exit')).toEqual([7, null]);
});
