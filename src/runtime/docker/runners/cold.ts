import type { Duplex } from 'node:stream';
import type { DataBlob } from '../../../blob/blob.js';
import { unlessAborted } from '../../../common/promises.js';
import { onDeadline } from '../../deadline.js';
import { asInterruption } from '../../failures.js';
import type { Invocation, Outcome } from '../../invocation.js';
import { absolutePath } from '../../pinned-plan.js';
import type { StartedContainer } from '../containers.js';
import { collectStreams, demultiplex } from '../engine/demultiplex.js';
import { checkExit } from '../exit.js';
import { fetchPath } from '../fetch-path.js';
import { refuseSecrets } from '../launcher/start.js';
import { NoLauncher } from '../launcher/volume.js';
import type { Runner, RunnerContext } from './runner.js';

/** Runs each program in a container made for it, with nothing but the Engine API. */
export function coldRunner({ plan, containers, launcher }: RunnerContext): Runner {
  async function execute(invocation: Invocation): Promise<Outcome> {
    const { argv, stdin, jobId } = invocation;
    refuseSecrets(plan, launcher.obstacle(NoLauncher)?.message);
    const command = [...plan.entrypoint, ...argv];
    const started = await containers.start(plan, { command, stdin: stdin.length > 0, jobId }, invocation);
    const { container } = started;
    try {
      const ended = await runToEnd(started, invocation);
      await checkExit(container, plan, command[0], ended.exitValue, String(await ended.stderr.slice(0, 4096)));
      const files: Outcome['files'] = new Map();
      for (const spec of invocation.wanted) {
        const output = await fetchPath(container, { ...spec, path: absolutePath(plan, spec.path) }, invocation);
        if (output) files.set(spec.key, output);
      }
      return { ...ended, files };
    } catch (error) {
      throw asInterruption(error);
    } finally {
      await started.release();
    }
  }
  return { run: (invocation, accept) => execute(invocation).then(accept), warm() {}, async close() {} };
}

async function runToEnd(
  { container, socket, stdinSocket }: StartedContainer,
  invocation: Invocation,
): Promise<Omit<Outcome, 'files'>> {
  const stop = new AbortController();
  const clearDeadline = onDeadline(invocation, (reason) => stop.abort(reason));
  try {
    if (stdinSocket) feed(stdinSocket, invocation.stdin).catch((error: unknown) => stop.abort(error));
    const ends = Promise.all([container.wait(stop.signal), collectStreams(demultiplex(socket), invocation)]);
    const [exitValue, streams] = await unlessAborted(ends, stop.signal);
    return { exitValue, ...streams };
  } finally {
    clearDeadline();
    stop.abort();
  }
}

async function feed(socket: Duplex, blobs: DataBlob[]): Promise<void> {
  for (const blob of blobs) {
    for await (const chunk of blob.chunks()) {
      const refused = await new Promise((resolve) => socket.write(chunk, resolve));
      if (refused) return;
    }
  }
  socket.end();
}
