// The files through which the launcher gets one run and reports on it. docker/launcher/single.c has the other half.
import { constants } from 'node:fs';
import { mkdir, open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { chunksOfAll } from '../../blob/blob.js';
import { ServiceError } from '../../common/errors.js';
import { CannotStart, containerLost, killed, timedOut } from '../failures.js';
import type { Invocation } from '../invocation.js';

export const CONTROL_MOUNT = '/.dockwps';
/** Its number is raised whenever the files change. */
export const LAUNCHER_MODE = 'single-1';
/** In each exported image. */
export const LAUNCHER_PATH = `/.dockwps-${LAUNCHER_MODE}`;
const MOST_AT_ONCE = 1024 * 1024;

export interface Request {
  directory: string;
  variables: Record<string, string>;
  command: string[];
}

export const nulTerminated = (words: unknown[]): string => words.map((word) => `${word}\0`).join('');

export async function writeRequest(folder: string, request: Request, invocation: Invocation): Promise<void> {
  const { timeoutSeconds, capFor, stdin } = invocation;
  const variables = Object.entries(request.variables).map((pair) => pair.join('='));
  if ([...variables, ...request.command, request.directory].some((text) => text.includes('\0')))
    throw new CannotStart('an argument or a variable holds a NUL character.');
  const limits = [timeoutSeconds * 1000, capFor('stdout').bytes, capFor('stderr').bytes];
  const numbers = limits.map((limit) => Math.min(Math.ceil(limit), Number.MAX_SAFE_INTEGER));
  await mkdir(folder);
  const words = [...numbers, request.directory, variables.length, ...variables, ...request.command];
  await writeFile(join(folder, 'request'), nulTerminated(words), { mode: 0o600 });
  await writeFile(join(folder, 'stdin'), chunksOfAll(stdin));
}

/** The next bytes of a file that the program could replace with a link or a pipe. Those count as empty. */
export async function readPart(path: string, start = 0, most = MOST_AT_ONCE): Promise<Buffer> {
  const file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK).catch(() => {});
  try {
    const info = await file?.stat();
    if (!file || !info?.isFile()) return Buffer.alloc(0);
    const { buffer, bytesRead } = await file.read(Buffer.alloc(Math.max(0, Math.min(most, info.size - start))), {
      position: start,
    });
    return buffer.subarray(0, bytesRead);
  } finally {
    await file?.close();
  }
}

/** Nothing if the launcher has not reported. Throws unless the program ended by itself. */
export async function exitValueIn(folder: string, invocation: Invocation): Promise<number | undefined> {
  const [, kind, detail = ''] = /^(\w+) (.*)$/s.exec(String(await readPart(join(folder, 'report'), 0, 5000))) ?? [];
  if (kind === 'late') throw timedOut(invocation);
  if (kind === 'stopped') throw containerLost();
  if (kind === 'large') throw invocation.capFor(detail === 'stderr' ? detail : 'stdout').error();
  if (kind === 'unstarted') throw new CannotStart(`${detail}.`);
  if (kind === 'unwritten')
    throw new ServiceError('storageFull', `The Slurm job could not write the program's ${detail}.`);
  if (kind !== 'exit' || !/^\d{1,3}$/.test(detail)) return undefined;
  if (detail === '137') throw killed();
  return Number(detail);
}
