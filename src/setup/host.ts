import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline/promises';
import { errorCode } from '../common/errors.js';
import { withLoggedOutput } from './setup-log.js';

/** Progress goes to stderr, so that stdout stays the server's or the test runner's. */
export function say(line: string): void {
  process.stderr.write(`${line}\n`);
}

export function isRoot(): boolean {
  return process.getuid?.() === 0;
}

/** Says what is about to change on this machine and, on a terminal, waits for a yes. */
export async function confirm(change: string): Promise<void> {
  say(`${change}${isRoot() ? '' : ' This needs sudo.'}`);
  if (!process.stdin.isTTY) return;
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question('Go ahead? [Y/n] ').finally(() => terminal.close());
  if (!/^(y|yes|)$/i.test(answer.trim())) throw new Error('Stopped at your request.');
}

export function runAsRoot(program: string, ...args: string[]): Promise<void> {
  return spawnAsRoot(program, args, process.stderr.fd);
}

/** For a command that prints much, such as apt. */
export function runLoggedAsRoot(program: string, ...args: string[]): Promise<void> {
  return withLoggedOutput((output) => spawnAsRoot(program, args, output));
}

async function spawnAsRoot(program: string, args: string[], output: number): Promise<void> {
  // Without a terminal nobody can type a password, so sudo must fail instead of waiting.
  const sudoArgs = [...(process.stdin.isTTY ? [] : ['--non-interactive']), program, ...args];
  const child = spawn(isRoot() ? program : 'sudo', isRoot() ? args : sudoArgs, { stdio: ['inherit', output, output] });
  const [status, signal] = await once(child, 'exit').catch((error: unknown) => {
    const noSudo = !isRoot() && errorCode(error) === 'ENOENT';
    throw noSudo ? new Error('This step needs root, and sudo is not installed. Run it once as root.') : error;
  });
  if (status !== 0) throw new Error(`"${child.spawnargs.join(' ')}" failed (${signal ?? `exit ${status}`}).`);
}
