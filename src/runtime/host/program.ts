import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { constants } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { chunksOfAll } from '../../blob/blob.js';
import { errorCode } from '../../common/errors.js';
import { onDeadline } from '../deadline.js';
import { CannotStart } from '../failures.js';
import type { Invocation, Outcome } from '../invocation.js';

/** Runs an installed program to its end, in a process group of its own so that its children end with it. */
export async function runProgram(folder: string, invocation: Invocation): Promise<Omit<Outcome, 'files'>> {
  const { plan, stdin, scratch, capFor, onStderr, signal } = invocation;
  const [program, ...args] = [...(plan.entrypoint ?? []), ...invocation.argv];
  if (!program) throw new CannotStart("the definition has no command, and --runtime host has no image's to use.");
  signal.throwIfAborted();
  // With a root of its own, a run stands in for a container's.
  const inherited = invocation.root ? { PATH: process.env.PATH } : process.env;
  const env = { ...inherited, ...plan.environment, ...plan.secretEnvironment, ...invocation.environment };
  const child = spawn(program, args, { cwd: folder, env, detached: true });
  let failure: unknown;
  const stop = (reason?: unknown): void => {
    failure ??= reason;
    try {
      if (child.pid) process.kill(-child.pid, 'SIGKILL');
    } catch {
      // The group has ended already.
    }
  };
  const clearDeadline = onDeadline(invocation, stop);
  async function* reportedStderr(): AsyncGenerator<Buffer> {
    for await (const chunk of child.stderr) {
      onStderr?.(chunk);
      yield chunk;
    }
  }
  // A program need not read all that it is given.
  pipeline(chunksOfAll(stdin), child.stdin).catch(() => {});
  try {
    const [[code, killedBy], stdout, stderr] = await Promise.all([
      once(child, 'exit').finally(() => stop()),
      scratch.collect(child.stdout, capFor('stdout')),
      scratch.collect(reportedStderr(), capFor('stderr')),
    ]);
    if (failure) throw failure;
    return { exitValue: code ?? 128 + constants.signals[killedBy as NodeJS.Signals], stdout, stderr };
  } catch (error) {
    stop();
    if (child.pid) throw failure ?? error;
    throw new CannotStart(
      `${program}: ${errorCode(error) === 'ENOENT' ? await whyAbsent(program, env.PATH) : `${errorCode(error)}.`}`,
    );
  } finally {
    clearDeadline();
  }
}

async function whyAbsent(program: string, searchPath = ''): Promise<string> {
  for (const folder of program.includes('/') ? [''] : searchPath.split(':')) {
    const text = await readFile(join(folder, program), 'latin1').catch(() => undefined);
    if (text)
      return /^#!.*\r\n/.test(text)
        ? 'the script has Windows line ends (CRLF). Save it with LF.'
        : 'its interpreter is not installed here.';
  }
  return 'it is not installed here.';
}
