import { posix } from 'node:path';
import type { Limits } from '../../common/limits.js';
import { formatNamed } from '../../formats/registry.js';
import {
  type ContainerDefinition,
  type InputDefinition,
  isInCommand,
  type OutputDefinition,
} from '../../process/definition.js';
import { isComplex, isDirectory, isManyFiles } from '../../process/description.js';
import { inAllMediaTypes } from '../../process/media-lists.js';
import { fileSetOf } from '../../process/offers.js';
import type { PoolDefinition } from '../../process/pool-schema.js';
import type { ContainerPlan, OutputSpec, PoolPlan } from '../../runtime/invocation.js';

const POOL_PRESETS = {
  fresh: { size: 64, prestart: 2, wait: undefined },
  sealed: { size: 64, prestart: 1, wait: undefined },
  shared: { size: 64, prestart: 1, wait: undefined },
  resident: { size: 10, prestart: 1, wait: 30 },
};

/** The settings that stand in for what a definition leaves out. */
export interface ContainerDefaults extends Limits {
  timeout: number;
  containerMemory: number;
  containerPids: number;
  network: string;
}

export function containerPlan(definition: ContainerDefinition, defaults: ContainerDefaults): ContainerPlan {
  const { implementation } = definition;
  const { imageId, entrypoint, workingDirectory, user, environment, capabilities, platform, limits, pool } =
    implementation;
  const plain = Object.entries(environment).filter((pair): pair is [string, string] => typeof pair[1] === 'string');
  const isArgument = ({ useAs, title }: InputDefinition): boolean =>
    useAs === 'commandLineArgument' || isInCommand(definition, title);
  return {
    name: implementation.poolName ?? definition.title,
    image: imageId,
    entrypoint,
    workingDirectory,
    user,
    environment: Object.fromEntries(plain),
    hasSecretArguments: definition.input.some((input) => input.secret && isArgument(input)),
    capabilities,
    platform,
    network: implementation.network ? defaults.network : undefined,
    memory: limits.memory ?? defaults.containerMemory,
    cpus: limits.cpus,
    pids: limits.pids ?? defaults.containerPids,
    shm: limits.shm,
    gpus: limits.gpus || undefined,
    folders: foldersOf(definition),
    declared: outputSpecsFor(inAllMediaTypes(definition)),
    pool: poolPlan(pool),
    isPrivate: implementation.poolName !== undefined,
    resident: pool.mode === 'resident' ? { ...pool, argv: implementation.command } : undefined,
  };
}

function foldersOf(definition: ContainerDefinition): ContainerPlan['folders'] {
  const inputPaths = definition.input.flatMap(({ useAs, path = '.', type }) =>
    useAs === 'file' ? [path] : useAs === 'commandLineArgument' && isComplex(type) ? ['.'] : [],
  );
  const folders = inputPaths.map((path) => ({ path: posix.dirname(path), create: true }));
  // A folder that the image has in a directory's place takes its files.
  for (const { path, useAs } of definition.input.filter(isDirectory))
    if (path && useAs === 'file') folders.push({ path, create: false });
  for (const output of definition.output) {
    if (!output.path) continue;
    const path = isManyFiles(output) ? splitGlob(output.path).path : posix.dirname(output.path);
    // A program that is not told its output's path may make the folder itself, and fail if it is there.
    folders.push({ path, create: isInCommand(definition, output.title) });
  }
  return folders;
}

function poolPlan(pool: PoolDefinition): PoolPlan {
  const { mode, idle, maxUses } = pool;
  const presets = POOL_PRESETS[mode];
  const size = pool.size ?? Math.max(presets.size, pool.prestart ?? 0);
  const prestart = pool.prestart ?? Math.min(presets.prestart, size);
  const eager = prestart > 0 && (pool.prestart !== undefined || mode === 'resident');
  return { mode, size, prestart, eager, wait: pool.wait ?? presets.wait, idle, maxUses };
}

export function outputSpecsFor(outputs: OutputDefinition[]): OutputSpec[] {
  const wanted = outputs.flatMap((output): OutputSpec[] => {
    const { readFrom, type, path = '' } = output;
    if (readFrom !== 'file') return [];
    if (formatNamed(type)?.program?.mayBeFolder || isManyFiles(output))
      return [{ key: path, ...splitGlob(path), isWhole: isDirectory(output) }];
    return (fileSetOf(output)?.pathsOf(path) ?? [path]).map((each) => ({ key: each, path: each }));
  });
  return [...new Map(wanted.map((each) => [each.key, each])).values()];
}

/** A glob's members are named from the last folder before its first wildcard. */
function splitGlob(path: string): { path: string; members: string } {
  const [, folder, members] = /^((?:[^*?/]*\/)*)(.*[*?].*)$/s.exec(path) ?? [];
  return members ? { path: folder || '.', members: members.replace(/\/$/, '/**') } : { path, members: '' };
}
