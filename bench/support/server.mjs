import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { openSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { onCleanUp, temporaryFolder } from './resources.mjs';

export const MAIN = resolve(import.meta.dirname, '../../dist/cli/main.js');

/** Starts dockwps as an operator would, logging to a file at the default level. */
export async function startServer(definitions, args = [], command = 'serve') {
  const nameOf = ({ title, id }) => (title ? `${title}.json` : `${id}.cwl`);
  const folder = temporaryFolder(Object.fromEntries(definitions.map((each) => [nameOf(each), each])));
  const logFile = join(folder, 'log');
  const options = ['--port', '0', '--processes', folder, '--data', join(folder, 'data'), ...args];
  const began = performance.now();
  const child = spawn(process.execPath, [MAIN, command, ...options], {
    stdio: ['ignore', 'pipe', openSync(logFile, 'w')],
  });
  const exited = once(child, 'exit');
  const stop = () => {
    child.kill();
    return exited;
  };
  onCleanUp(stop);
  const failed = exited.then(() => [undefined]);
  const [greeting] = await Promise.race([once(child.stdout, 'data'), failed]);
  if (!greeting) throw new Error(readFileSync(logFile, 'utf8'));
  const startUp = performance.now() - began;
  const instance = /instance="([^"]+)"/.exec(readFileSync(logFile, 'utf8'))?.[1];
  return { url: /http:\/\/\S+/.exec(greeting)[0], pid: child.pid, startUp, instance, logFile, stop };
}

/** Resident memory in MB: `VmRSS` for now, `VmHWM` for the peak so far. */
export function memoryOf(pid, field = 'VmRSS') {
  return (Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
}
