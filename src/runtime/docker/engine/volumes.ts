// Podman's archive calls reach a volume only by a path that begins with the volume's own. Any other leads to what it hides.
import { posix } from 'node:path';
import { isWithin } from '../../../common/paths.js';
import { memoize } from '../../../common/promises.js';
import { type ArchiveEntry, entriesAt, packArchive } from './archive.js';
import type { Container } from './container.js';

const MOST_LINKS = 8;

/** The innermost one that holds the path, or else "/". */
export function volumeOf(path: string, volumes: string[]): string {
  return volumes.filter((volume) => isWithin(path, volume)).sort((a, b) => b.length - a.length)[0] ?? '/';
}

/** The path with its links followed, where the engine would not follow them into a volume. */
export async function directPath(container: Container, path: string, links = 0): Promise<string> {
  if (links > MOST_LINKS || (await container.volumesApart()).length === 0) return path;
  const names = path.split('/').filter(Boolean);
  for (let count = 1; count <= names.length; count++) {
    const start = `/${names.slice(0, count).join('/')}`;
    const target = await container.followedLink(start);
    if (target)
      return directPath(container, posix.resolve(posix.dirname(start), target, ...names.slice(count)), links + 1);
  }
  return path;
}

/** Copies entries into a container that has not started. */
export async function putEntries(container: Container, entries: ArchiveEntry[], signal?: AbortSignal): Promise<void> {
  if (entries.length === 0) return;
  const volumes = await container.volumesApart();
  const folders = new Map<string, Promise<string>>();
  const filled = new Map<string, Promise<boolean>>();
  const outside: ArchiveEntry[] = [];
  const inside = new Map<string, ArchiveEntry[]>();
  for (const entry of entries) {
    const folder = posix.dirname(entry.path);
    const path = posix.join(
      await memoize(folders, folder, () => directPath(container, folder)),
      posix.basename(entry.path),
    );
    const holder = volumeOf(path, volumes);
    // One that is still empty is filled as the container starts, with what it hides. A file in it would prevent that.
    const volume = holder !== '/' && (await memoize(filled, holder, () => isFilled(container, holder))) ? holder : '/';
    // As the container starts, a volume gets the owner and mode of the folder that it hides.
    if (volume === '/' || path === volume) outside.push(entry);
    if (volume === '/') continue;
    if (!inside.has(volume)) inside.set(volume, []);
    inside.get(volume)?.push({ ...entry, path: posix.relative(volume, path) || '.' });
  }
  if (outside.length) await container.putArchive(packArchive(outside), signal);
  for (const [volume, own] of inside) await container.putArchive(packArchive(own), signal, volume);
}

async function isFilled(container: Container, folder: string): Promise<boolean> {
  // Podman 5.4 fills volumes before it copies anything in, and 4.3 only at the start.
  await container.putArchive(packArchive([]));
  let count = 0;
  for await (const entry of entriesAt(container, folder)) {
    if (++count > 1) return true;
    entry.resume();
  }
  return false;
}
