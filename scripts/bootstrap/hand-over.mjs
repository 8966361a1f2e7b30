import { spawn } from 'node:child_process';
import { constants } from 'node:os';

/** Runs a Node program in this one's stead: it gets our signals, and the promise gives its exit status. */
export function handOver(args) {
  const child = spawn(process.execPath, args, { stdio: 'inherit' });
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'];
  const forward = (signal) => {
    // A terminal sends Ctrl-C to the child itself, and a second one would read as impatience.
    if (signal !== 'SIGINT' || !process.stdin.isTTY) child.kill(signal);
  };
  for (const signal of signals) process.on(signal, forward);
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    child.on('exit', (status, signal) => {
      for (const each of signals) process.off(each, forward);
      resolve(status ?? 128 + constants.signals[signal]);
    });
  });
}
