import { posix } from 'node:path';
import type { Duplex } from 'node:stream';
import { unlessAborted } from '../common/promises.js';
import type { DataBlob } from '../storage/blob.js';
import type { PinnedPlan } from './container-spec.js';
import type { Containers } from './containers.js';
import { fetchFile, packArchive } from './engine/archive.js';
import type { Container } from './engine/container.js';
import { demultiplex } from './engine/demultiplex.js';
import { asInterruption, cannotStart, containerLost, killed, outOfMemory, timedOut } from './failures.js';
import type { Invocation, Outcome } from './invocation.js';

/** What Docker's init prints when the program cannot be run. */
const EXEC_FAILURE = /^\[FATAL tini \(\d+\)\] exec (.*) failed: (.*)/;

type Ended = Omit<Outcome, 'files'>;

/** Runs a program in a container made for it, with nothing but the Engine API. */
export async function runCold(containers: Containers, plan: PinnedPlan, invocation: Invocation): Promise<Outcome> {
  const { signal, stdin } = invocation;
  const command = [...plan.entrypoint, ...invocation.argv];
  const container = await containers.create(plan, command, stdin.length > 0, invocation.jobId);
  let [output, input]: (Duplex | undefined)[] = [];
  let started = false;
  try {
    const { entries, uid, gid } = await containers.layoutOf(plan, container);
    const inputs = [...invocation.files].map(([path, content]) => {
      return { path: posix.resolve(plan.workingDirectory, path), content, mode: 0o644, uid, gid };
    });
    if (entries.length + inputs.length) await container.putArchive(packArchive([...entries, ...inputs]), signal);
    output = await container.attach({ stdout: true, stderr: true });
    // A socket of its own: a program that exits unread breaks it, which would cost us the end of the output.
    if (stdin.length) input = await container.attach({ stdin: true });
    signal.throwIfAborted();
    await containers.start(container);
    started = true;

    const ended = await runToEnd(container, invocation, output, input);
    await checkEnd(container, plan, ended);
    return { ...ended, files: await fetchWanted(container, plan, invocation) };
  } catch (error) {
    throw started ? asInterruption(error) : error;
  } finally {
    // The streams go first: an attach that nobody reads can freeze the engine's kill.
    output?.destroy();
    input?.destroy();
    await containers.release(container);
  }
}

async function runToEnd(container: Container, invocation: Invocation, output: Duplex, input?: Duplex): Promise<Ended> {
  const { signal, timeoutSeconds } = invocation;
  const stop = new AbortController();
  const cancel = (): void => stop.abort(signal.reason);
  const timer = setTimeout(() => stop.abort(timedOut(timeoutSeconds)), timeoutSeconds * 1000);
  signal.addEventListener('abort', cancel);
  try {
    signal.throwIfAborted();
    if (input) feed(input, invocation.stdin).catch((error: unknown) => stop.abort(error));
    const ends = Promise.all([container.wait(stop.signal), collectOutput(output, invocation)]);
    const [exitValue, streams] = await unlessAborted(ends, stop.signal);
    return { exitValue, ...streams };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', cancel);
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

async function collectOutput(socket: Duplex, invocation: Invocation): Promise<Pick<Outcome, 'stdout' | 'stderr'>> {
  const { scratch, capFor } = invocation;
  const writers = { stdout: scratch.writer(capFor('stdout')), stderr: scratch.writer(capFor('stderr')) };
  for await (const { channel, bytes } of demultiplex(socket)) {
    if (channel === 'stderr') invocation.onStderr?.(bytes);
    await writers[channel].write(bytes);
  }
  return { stdout: await writers.stdout.finish(), stderr: await writers.stderr.finish() };
}

async function checkEnd(container: Container, plan: PinnedPlan, { exitValue, stderr }: Ended): Promise<void> {
  const state = await container.state();
  const events = exitValue > 128 && !state.OOMKilled ? await container.fatalEvents(state) : [];
  // The flag may be set with any exit value: a script can outlive the child that was killed.
  if (state.OOMKilled || events.includes('oom')) throw outOfMemory(plan);
  if (state.Running || events.includes('kill')) throw containerLost();
  if (exitValue === 137) throw killed();
  const failure = exitValue !== 0 && EXEC_FAILURE.exec((await stderr.slice(0, 4096)).toString());
  if (failure) throw cannotStart(`${failure[1]}: ${failure[2]}.`);
}

async function fetchWanted(container: Container, plan: PinnedPlan, invocation: Invocation): Promise<Outcome['files']> {
  const { scratch, signal, capFor } = invocation;
  const files: Outcome['files'] = new Map();
  for (const path of invocation.wanted) {
    const into = { scratch, signal, cap: capFor(path) };
    const file = await fetchFile(container, posix.resolve(plan.workingDirectory, path), into);
    if (file) files.set(path, file);
  }
  return files;
}
