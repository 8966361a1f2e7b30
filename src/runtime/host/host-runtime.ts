import { rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import { MemoryBlob } from '../../blob/blob.js';
import type { Scratch } from '../../blob/scratch.js';
import { outOfStep } from '../failures.js';
import type { ContainerPlan, Invocation, Outcome, PoolStatus, ResidentProtocol } from '../invocation.js';
import { requestsFor, splitAnswer, withAnswers } from '../resident-items.js';
import type { ResolvedImage, Runtime } from '../runtime.js';
import { collectOutputs, writeInputs } from './files.js';
import { runProgram } from './program.js';

/** Runs installed programs in scratch folders, with no isolation and no limit but those on time and output. */
export class HostRuntime implements Runtime {
  async inspect({ entrypoint = [] }: ContainerPlan): Promise<ResolvedImage> {
    return { imageId: 'host', entrypoint };
  }

  async run<T>(invocation: Invocation, accept: (outcome: Outcome) => Promise<T>): Promise<T> {
    const folder = (invocation.root && invocation.plan.workingDirectory) ?? (await invocation.scratch.newPath());
    const protocol = invocation.plan.resident;
    try {
      await writeInputs(folder, invocation);
      if (protocol) return await accept(await runResident(folder, protocol, invocation));
      const ended = await runProgram(folder, invocation);
      return await accept({ ...ended, files: await collectOutputs(folder, invocation) });
    } finally {
      // Outputs that are files are read from the folder later, and go with the scratch.
      if (invocation.wanted.length === 0) await rm(folder, { recursive: true, force: true });
    }
  }

  async rootFor(scratch: Scratch): Promise<string> {
    return resolve(await scratch.newPath());
  }

  async checkReady(): Promise<Record<string, string>> {
    return {};
  }

  async image(): Promise<{ id: string; labels: Record<string, string> }> {
    return { id: 'host', labels: {} };
  }

  async warnings(): Promise<string[]> {
    return [];
  }

  // Nothing is kept between runs, so there is nothing to start ahead, report or remove.
  async anticipate(): Promise<void> {}

  async warm(): Promise<void> {}

  status(): PoolStatus[] {
    return [];
  }

  forget(): void {}

  async sweep(): Promise<void> {}

  async close(): Promise<void> {}
}

/** A resident program is started for the one batch, and ends when its stdin does. */
async function runResident(folder: string, protocol: ResidentProtocol, invocation: Invocation): Promise<Outcome> {
  const { argv, delimiterOut, includeDelim, batch } = protocol;
  const requests = await requestsFor(invocation.stdin, protocol);
  const ended = await runProgram(folder, { ...invocation, argv, stdin: requests.map((each) => new MemoryBlob(each)) });
  const pieces = String(await ended.stdout.bytes())
    .split(delimiterOut)
    .slice(0, -1);
  if (pieces.length !== requests.length)
    throw outOfStep(`it gave ${pieces.length} answers to ${requests.length} requests`);
  const answers = pieces
    .map((piece, index) => (index > 0 && !delimiterOut.endsWith('\n') ? piece.replace(/^\r?\n/, '') : piece))
    .map((piece) => Buffer.from(includeDelim ? piece + delimiterOut : piece))
    .flatMap((answer) => (batch === 'join' ? splitAnswer(answer, invocation.stdin.length, protocol) : answer));
  return { ...ended, ...withAnswers(answers) };
}
