import { execFile } from 'node:child_process';
import { resolve } from 'node:path';

export const MAIN = resolve(import.meta.dirname, '../../dist/cli/main.js');

export function execute(file, args, options = {}) {
  return new Promise((done) => {
    const env = { ...process.env, ...options.env };
    execFile(file, args, { maxBuffer: 2 ** 28, ...options, env }, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

export const dockwps = (args, options = {}) => execute(process.execPath, [MAIN, ...args], options);
