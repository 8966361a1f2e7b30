import { existsSync, openSync } from 'node:fs';
import { createInterface } from 'node:readline/promises';
import { run, succeeds } from './shell.mjs';

/** What node-gyp runs. Each is also the name of its Debian package. */
const TOOLS = ['python3', 'make', 'g++'];

/** Like src/setup/apt.ts, which cannot be compiled until this has run. */
export async function ensureToolchain() {
  const missing = TOOLS.filter((tool) => !succeeds([tool, '--version']));
  if (missing.length === 0) return;
  if (!existsSync('/etc/debian_version')) {
    console.error(`If no ready-made native modules suit this machine, install these first: ${missing.join(' ')}.`);
    return;
  }
  console.error(`These packages are needed to compile native modules and will be installed: ${missing.join(' ')}.`);
  if (process.stdin.isTTY) {
    const terminal = createInterface({ input: process.stdin, output: process.stderr });
    const answer = await terminal.question('Go ahead? [Y/n] ').finally(() => terminal.close());
    if (!/^(y|yes|)$/i.test(answer.trim())) throw new Error('Stopped at your request.');
  }
  const sudo = process.getuid() === 0 ? [] : ['sudo', ...(process.stdin.isTTY ? [] : ['--non-interactive'])];
  const apt = [...sudo, 'env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300'];
  console.error('Installing. The output of apt goes to setup.log.');
  const log = openSync('setup.log', 'a');
  const logged = { stdio: ['inherit', log, log] };
  try {
    run([...apt, 'update'], logged);
  } catch {
    // One unreachable third-party source fails the update; the installation will say if that matters.
  }
  run([...apt, 'install', '--no-install-recommends', '--no-remove', ...missing], logged);
}
