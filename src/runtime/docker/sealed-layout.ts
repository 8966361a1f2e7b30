import { posix } from 'node:path';
import { isWithin, outermost } from '../../common/paths.js';
import { absolutePath, type PinnedPlan, SPARE_HOME } from '../pinned-plan.js';
import type { ArchiveEntry } from './engine/archive.js';
import type { Container } from './engine/container.js';
import type { Layout } from './layout.js';

const TEMPORARY = ['/tmp', '/var/tmp'];

/** Why a plan's containers cannot be sealed. Its executions then get fresh ones. */
export class CannotSeal extends Error {}

export interface SealedLayout {
  /** The folders that stay writable. Each is a volume, which the engine fills with what the image has there. */
  volumes: string[];
  /** What must be made, or given to the user, in those volumes. */
  folders: ArchiveEntry[];
  home?: string;
}

/** Looks into a container that has not started. */
export async function inspectSealedLayout(
  container: Container,
  plan: PinnedPlan,
  layout: Layout,
): Promise<SealedLayout> {
  // Root's home may be "/", which cannot be written to here.
  const home = layout.ownHome || plan.environment.HOME ? layout.home : SPARE_HOME;
  const { folders, ownHome = home } = layout;
  const declared = plan.folders.map(({ path }) => absolutePath(plan, path));
  const entries = [...folders];
  const { TMPDIR = '' } = plan.variables;
  const temporary = /^\/(?!dev\/|proc\/|sys\/)/.test(TMPDIR) ? [...TEMPORARY, posix.resolve(TMPDIR)] : TEMPORARY;
  const writable: string[] = [];
  for (const path of new Set([plan.workingDirectory, ...declared, ...temporary, ...(ownHome ? [ownHome] : [])])) {
    // A folder inside another needs no volume of its own, and the program may want to make it.
    if (writable.some((other) => isWithin(path, other))) continue;
    const info = await container.statPath(path);
    const real = info?.linkTarget || posix.resolve(path);
    if (real === '/' && path === plan.workingDirectory)
      throw new CannotSeal('its working directory is /, which must be read-only');
    if (real === '/' && declared.includes(posix.resolve(path)))
      throw new CannotSeal('it has a file directly in /, which must be read-only');
    if (real === '/' || plan.mounts?.some(({ target }) => isWithin(real, target))) continue;
    if (!info && temporary.includes(path)) entries.push({ path, mode: 0o1777 });
    else if (!info && !entries.some((entry) => entry.path === real) && declared.includes(path))
      throw new CannotSeal(`its program makes the folder ${path} itself, outside the working directory`);
    writable.push(real);
  }
  return { home, volumes: outermost(writable), folders: entries.sort((a, b) => (a.path < b.path ? -1 : 1)) };
}
