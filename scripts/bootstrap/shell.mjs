import { spawnSync } from 'node:child_process';

/** Runs a command to its end. Its output goes to stderr, as stdout belongs to the server, the tests or npm pack. */
export function run([program, ...args], options = {}) {
  const { status, signal, error } = spawnSync(program, args, { stdio: ['inherit', 2, 2], ...options });
  if (status === 0) return;
  throw new Error(`"${[program, ...args].join(' ')}" failed (${error?.code ?? signal ?? `exit ${status}`}).`);
}

export function succeeds([program, ...args], options = {}) {
  return spawnSync(program, args, { stdio: 'ignore', ...options }).status === 0;
}
