import { rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import type { Scratch } from '../../blob/scratch.js';
import type { ContainerPlan, Invocation, Outcome, PoolStatus } from '../invocation.js';
import { runForOneBatch } from '../resident-items.js';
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
      if (protocol) return await accept(await runForOneBatch(protocol, invocation, (each) => runProgram(folder, each)));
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
