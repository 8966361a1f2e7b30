import { posix } from 'node:path';
import { ServiceError } from '../common/errors.js';
import { formatSize, type Limits } from '../common/limits.js';
import { SHAPEFILE_PARTS, unpackShapefile } from '../formats/shapefile.js';
import type { Definition, OutputDefinition } from '../process/definition.js';
import { placeholdersIn } from '../process/words.js';
import type { ContainerPlan, Invocation } from '../runtime/invocation.js';
import { type DataBlob, MemoryBlob } from '../storage/blob.js';
import { buildArgv, inputPath } from './argv.js';
import type { PlannedOutput } from './check-request.js';
import type { Step } from './context.js';
import { inputError } from './input-errors.js';
import type { ReadyInputs } from './inputs.js';
import { watchProgress } from './progress.js';
import type { ReadyValue } from './simple-values.js';

/** The settings that stand in for what a definition leaves out. */
export interface ContainerDefaults extends Limits {
  timeout: number;
  containerMemory: number;
  containerPids: number;
  network: string;
}

export function containerPlan(definition: Definition, defaults: ContainerDefaults): ContainerPlan {
  const { imageId, entrypoint, workingDirectory, user, environment, limits } = definition;
  const named = new Set(definition.command.flatMap(placeholdersIn));
  // A program that is not told its output's path may make the folder itself, and fail if it is there.
  const paths = [
    ...definition.input.filter(({ useAs }) => useAs === 'file').map(({ path }) => ({ path, create: true })),
    ...definition.output.map(({ path, title }) => ({ path, create: named.has(title) })),
  ];
  return {
    image: imageId,
    entrypoint,
    workingDirectory,
    user,
    environment,
    network: definition.network ? defaults.network : undefined,
    memory: limits.memory ?? defaults.containerMemory,
    cpus: limits.cpus,
    pids: limits.pids ?? defaults.containerPids,
    folders: paths.flatMap(({ path, create }) => (path ? { path: posix.dirname(path), create } : [])),
  };
}

export async function buildInvocation(
  plan: ContainerPlan,
  inputs: ReadyInputs,
  outputs: PlannedOutput[],
  step: Step,
  defaults: ContainerDefaults,
): Promise<Invocation> {
  const { definition, jobId, scratch, signal, onProgress } = step;
  const outputLimit = definition.limits.output ?? defaults.maxOutput;
  return {
    jobId,
    plan,
    argv: buildArgv(definition, inputs, defaults),
    stdin: stdinOf(inputs),
    files: await filesOf(inputs, step),
    wanted: [...new Set(outputs.flatMap((output) => outputPaths(output.definition)))],
    timeoutSeconds: definition.limits.timeout ?? defaults.timeout,
    capFor: (what) => ({ bytes: outputLimit, error: () => outputTooLarge(what, outputLimit) }),
    onStderr: definition.progress && onProgress && watchProgress(definition.progress, onProgress),
    scratch,
    signal,
  };
}

export function outputPaths({ readFrom, type, path = '' }: OutputDefinition): string[] {
  if (readFrom !== 'file') return [];
  return type === 'shapefile' ? SHAPEFILE_PARTS.map((suffix) => siblingPath(path, suffix)) : [path];
}

/** Another part of the shapefile at `path`, in the same letter case. */
export function siblingPath(path: string, suffix: string): string {
  return path.slice(0, -3) + (path.endsWith('SHP') ? suffix.toUpperCase() : suffix);
}

function outputTooLarge(what: string, limit: number): ServiceError {
  const message = `The program's ${what} is larger than the limit of ${formatSize(limit)} (limits.output, --max-output).`;
  return new ServiceError('invalidOutput', message);
}

export function contentOf(value: ReadyValue): DataBlob {
  return 'blob' in value ? value.blob : new MemoryBlob(value.words.join(' '));
}

/** Values follow each other in declared order, with a line break after each but the last, unless it is a `file`. */
function stdinOf(inputs: ReadyInputs): DataBlob[] {
  const values = [...inputs]
    .filter(([input]) => input.useAs === 'stdin')
    .flatMap(([input, list]) => list.map((value) => ({ blob: contentOf(value), isFile: input.type === 'file' })));
  return values.flatMap(({ blob, isFile }, index) =>
    isFile || index === values.length - 1 ? [blob] : [blob, new MemoryBlob('\n')],
  );
}

async function filesOf(inputs: ReadyInputs, step: Step): Promise<Map<string, DataBlob>> {
  const files = new Map<string, DataBlob>();
  for (const [input, values] of inputs) {
    for (const [index, value] of values.entries()) {
      if (input.useAs === 'stdin' || (input.useAs === 'commandLineArgument' && 'words' in value)) continue;
      const path = inputPath(step.definition, input, index);
      if (input.type !== 'shapefile') {
        files.set(path, contentOf(value));
        continue;
      }
      const parts = await unpackShapefile(contentOf(value), step.scratch, step.limits.maxInput).catch((error) =>
        Promise.reject(inputError(input, error)),
      );
      for (const [suffix, part] of parts) files.set(siblingPath(path, suffix), part);
    }
  }
  return files;
}
