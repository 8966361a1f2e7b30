import { posix } from 'node:path';
import { isWithin } from '../../common/paths.js';
import { FolderCollector } from '../folder.js';
import { type CollectedOutput, DEAD_LINK, type Invocation, type OutputSpec } from '../invocation.js';
import { entriesAt, type TarEntry } from './engine/archive.js';
import type { Container } from './engine/container.js';
import { directPath, volumeOf } from './engine/volumes.js';

const MOST_LINKS = 8;
const OTHER_KINDS: Record<string, string> = { directory: 'a folder', fifo: 'a pipe' };

/** Reads an absolute path from a container. A link is followed by asking the engine again, so it cannot lead out. */
export async function fetchPath(
  container: Container,
  given: OutputSpec,
  invocation: Invocation,
  links = 0,
): Promise<CollectedOutput | undefined> {
  const spec = { ...given, path: await directPath(container, given.path) };
  const entries = entriesAt(container, spec.path, invocation.signal);
  try {
    const { value: entry } = (await entries.next()) as { value?: TarEntry };
    if (!entry) return links || (await container.followedLink(given.path)) ? DEAD_LINK : undefined;
    const { type, size = 0, linkname, name } = entry.header;
    if (type === 'file') {
      const cap = invocation.capFor(spec.key);
      if (size > cap.bytes) throw cap.error();
      return { blob: await invocation.scratch.collect(entry) };
    }
    if (type === 'symlink') {
      const path = posix.resolve(posix.dirname(spec.path), linkname ?? '');
      return links < MOST_LINKS ? await fetchPath(container, { ...spec, path }, invocation, links + 1) : DEAD_LINK;
    }
    if (type !== 'directory' || spec.members === undefined) return { other: OTHER_KINDS[type ?? ''] ?? 'a device' };
    entry.resume();
    return await collectFolder(
      container,
      spec,
      invocation,
      entriesUnder(container, spec.path, name, entries, invocation.signal),
    );
  } finally {
    await entries.return(undefined);
  }
}

/** A folder's entries with their names in it, and those of the volumes that its archive does not reach. */
async function* entriesUnder(
  container: Container,
  folder: string,
  root: string,
  entries: AsyncIterable<TarEntry>,
  signal: AbortSignal,
): AsyncGenerator<[string, TarEntry]> {
  const volumes = (await container.volumesApart()).filter((volume) => volume !== folder && isWithin(volume, folder));
  for (const volume of ['/', ...volumes]) {
    const isInner = volume !== '/';
    let top = isInner ? undefined : root;
    for await (const entry of isInner ? entriesAt(container, volume, signal) : entries) {
      top ??= entry.header.name;
      const path = posix.join(isInner ? volume : folder, posix.relative(`/${top}`, `/${entry.header.name}`));
      if (volumeOf(path, volumes) === volume) yield [posix.relative(folder, path), entry];
      entry.resume();
    }
  }
}

async function collectFolder(
  container: Container,
  spec: OutputSpec,
  invocation: Invocation,
  entries: AsyncIterable<[string, TarEntry]>,
): Promise<CollectedOutput> {
  const folder = new FolderCollector(spec, invocation);
  const hardLinks: string[] = [];
  for await (const [name, entry] of entries) {
    const { type, linkname } = entry.header;
    const isMounted = invocation.plan.mounts?.some(({ target }) => isWithin(posix.join(spec.path, name), target));
    const isWanted = !isMounted && folder.wants(name);
    if (isWanted && type === 'file') await folder.addFile(name, entry, entry.header.mode);
    else if (isWanted && type === 'link') hardLinks.push(name);
    else if (isWanted) folder.add({ name, link: linkname ?? undefined, isFolder: type === 'directory' || undefined });
  }
  // A tar holds a file's content only under its first name, which may not have been wanted.
  for (const name of hardLinks) {
    const found = await fetchPath(container, { key: spec.key, path: posix.join(spec.path, name) }, invocation);
    folder.add({ name, blob: found && 'blob' in found ? found.blob : undefined });
  }
  return { members: folder.members };
}
