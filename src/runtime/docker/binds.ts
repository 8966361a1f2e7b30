import { readFile } from 'node:fs/promises';
import { posix } from 'node:path';
import { Unavailable } from '../../common/errors.js';
import { isWithin, mountAt } from '../../common/paths.js';
import type { Mount } from '../invocation.js';
import { type Engine, statusOf } from './engine/engine.js';

/** A folder of the engine's machine, and its place in a container. */
export type Bind = Pick<Mount, 'source' | 'target'> & { writable?: boolean };

/** The mounts as the engine must be told of them. */
export async function bindsOf(mounts: Bind[], engine: Engine): Promise<Bind[]> {
  if (mounts.length === 0) return [];
  const table = await mountTable();
  const own = await ownBinds(table, engine);
  return mounts.flatMap(({ source, target }) => {
    // Before Docker 25, a disk that is mounted inside the folder would stay writable unless it is bound by itself.
    const inner = table.map(({ place }) => place).filter((place) => isWithin(place, source));
    return [...new Set([source, ...inner])].map((path) => ({
      source: own ? onEngine(path, own, target) : path,
      target: posix.join(target, posix.relative(source, path)),
    }));
  });
}

function onEngine(path: string, own: Bind[], mount: string): string {
  const bind = mountAt(path, own);
  if (bind?.source) return posix.join(bind.source, posix.relative(bind.target, path));
  const message = `The folder for the mount ${mount} is only inside the server's own container, where the engine cannot reach it.`;
  throw new Unavailable(
    `mounts.${mount}`,
    message,
    `Mount ${path} into the server's container from the host or a volume.`,
  );
}

/** This process's mounts: where each is, and which part of its file system it shows. Only Linux has them. */
async function mountTable(): Promise<{ root: string; place: string }[]> {
  const lines = (await readFile('/proc/self/mountinfo', 'utf8').catch(() => '')).split('\n').filter(Boolean);
  const decode = (field: string): string =>
    field.replace(/\\([0-7]{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  return lines.map((line) => line.split(' ').map(decode)).map(([, , , root = '', place = '']) => ({ root, place }));
}

/** The mounts of the container that this process runs in, if it is one of this engine's. */
async function ownBinds(table: { root: string; place: string }[], engine: Engine): Promise<Bind[] | undefined> {
  // An engine gives each container these files from a folder that is named by the container's id.
  const ids = table.filter(({ place }) => /^\/etc\/(hostname|hosts|resolv\.conf)$/.test(place));
  const id = ids.map(({ root }) => /containers\/([\da-f]{64})\//.exec(root)?.[1]).find(Boolean);
  if (!id) return undefined;
  try {
    const { Mounts } = await engine.call((docker, abortSignal) => docker.getContainer(id).inspect({ abortSignal }));
    return Mounts.map(({ Source, Destination }) => ({ source: Source, target: Destination }));
  } catch (error) {
    if (statusOf(error) === 404) return undefined;
    throw error;
  }
}
