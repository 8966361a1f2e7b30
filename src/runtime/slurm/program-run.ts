import { createHash } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { sha256Of } from '../../blob/hash.js';
import { ServiceError } from '../../common/errors.js';
import { CannotStart, killed, noCommand } from '../failures.js';
import type { Invocation, Outcome } from '../invocation.js';
import { absolutePath, DEFAULT_PATH, type PinnedPlan } from '../pinned-plan.js';
import type { SlurmSettings } from '../runtime.js';
import { runnerCommand } from './container-runners.js';
import { CONTROL_MOUNT, exitValueIn, nulTerminated, readPart, writeRequest } from './control.js';
import { fill, type Layout, layoutOf } from './layout.js';
import { Outputs } from './outputs.js';
import { infoOf } from './view.js';

/** A plan with the folder of its image. */
export type SlurmPlan = PinnedPlan & { imageRoot: string };

/** One run of a program, in a subfolder of a Slurm job's. */
export class ProgramRun {
  private readonly control: string;
  private laidOut?: Promise<Layout>;
  private stderrPassed = 0;

  constructor(
    private readonly folder: string,
    readonly plan: SlurmPlan,
    readonly invocation: Invocation,
  ) {
    this.control = join(folder, 'control');
  }

  async prepare(settings: SlurmSettings): Promise<void> {
    const { folder, plan, invocation } = this;
    const command = [...plan.entrypoint, ...invocation.argv];
    if (command.length === 0) throw noCommand();
    const layout = await this.layout();
    const runner = runnerCommand(layout, plan, settings);
    await mkdir(folder);
    await fill(layout, plan.imageRoot, plan, invocation);
    const { variables: given, secretEnvironment, workingDirectory: directory } = plan;
    const variables = {
      PATH: DEFAULT_PATH,
      ...given,
      HOME: layout.home,
      ...secretEnvironment,
      ...invocation.environment,
    };
    await writeRequest(this.control, { directory, variables, command }, invocation);
    await writeFile(join(folder, 'command'), nulTerminated(runner));
  }

  /** Passes on what the program has written to stderr since the last call. */
  async follow(): Promise<void> {
    const { onStderr, capFor } = this.invocation;
    while (onStderr && this.stderrPassed <= capFor('stderr').bytes) {
      const part = await readPart(join(this.control, 'stderr'), this.stderrPassed);
      if (part.length === 0) return;
      this.stderrPassed += part.length;
      onStderr(part);
    }
  }

  async hasBegun(): Promise<boolean> {
    return !!(await infoOf(join(this.folder, 'runner.log')));
  }

  /** Once the Slurm job has ended. */
  async outcome(): Promise<Outcome> {
    const { plan, invocation } = this;
    const exitValue = await exitValueIn(this.control, invocation);
    if (exitValue === undefined) throw await this.whyNoReport();
    const outputs = new Outputs(await this.layout(), invocation);
    const stream = async (key: string): Promise<DataBlob> => {
      const found = await outputs.at({ key, path: `${CONTROL_MOUNT}/${key}` });
      return found && 'blob' in found ? found.blob : new MemoryBlob('');
    };
    const files: Outcome['files'] = new Map();
    for (const spec of invocation.wanted) {
      const output = await outputs.at({ ...spec, path: absolutePath(plan, spec.path) });
      if (output) files.set(spec.key, output);
    }
    return { exitValue, stdout: await stream('stdout'), stderr: await stream('stderr'), files };
  }

  /** Kept, since a mount may be gone by the time the run has ended. */
  private layout(): Promise<Layout> {
    this.laidOut ??= layoutOf(this.plan, this.plan.imageRoot, this.folder);
    return this.laidOut;
  }

  private async whyNoReport(): Promise<ServiceError> {
    const said = String(await readPart(join(this.folder, 'runner.log'), 0, 2000)).trim();
    if (await infoOf(join(this.control, 'request')))
      return new CannotStart(`the container runner failed on the Slurm node${said ? `: ${said}` : '.'}`);
    if (!said || /killed/i.test(said)) return killed();
    return new ServiceError('programFailed', `The container ended before its program did: ${said}`);
  }
}

/** Differs if a job's process or request has changed since its Slurm job was submitted. */
export async function fingerprintOf(plan: SlurmPlan, invocation: Invocation): Promise<string> {
  const { argv, environment, files, stdin } = invocation;
  const { imageId, entrypoint, workingDirectory, variables, folders, mounts } = plan;
  const inputs: unknown[] = [invocation.folders, [...files.keys()]];
  for (const blob of [...files.values(), ...stdin]) inputs.push(await sha256Of(blob));
  const facts = [
    imageId,
    entrypoint,
    workingDirectory,
    variables,
    folders,
    mounts?.map(({ source, target }) => [source, target]),
  ];
  return createHash('sha256')
    .update(JSON.stringify([facts, argv, environment, inputs]))
    .digest('hex');
}
