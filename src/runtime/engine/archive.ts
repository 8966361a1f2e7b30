import { once } from 'node:events';
import { posix } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import tar from 'tar-stream';
import type { DataBlob } from '../../storage/blob.js';
import type { Scratch, SizeCap } from '../../storage/scratch.js';
import type { NotAFile } from '../invocation.js';
import type { Container } from './container.js';

const MOST_LINKS = 8;
const KINDS: Record<string, string> = { directory: 'a folder', symlink: 'a link', fifo: 'a pipe' };

/** A file, or with no content a folder, at an absolute path. */
export interface ArchiveEntry {
  path: string;
  mode: number;
  uid: number;
  gid: number;
  content?: DataBlob;
}

export function packArchive(entries: ArchiveEntry[]): Readable {
  const pack = tar.pack();
  const fill = async (): Promise<void> => {
    for (const { path, content, ...rest } of entries) {
      const header = { ...rest, name: path.slice(1), size: content?.size ?? 0 };
      if (!content) {
        pack.entry({ ...header, type: 'directory' });
        continue;
      }
      const sink = pack.entry(header).on('error', () => {});
      for await (const chunk of content.chunks()) if (!sink.write(chunk)) await once(sink, 'drain');
      sink.end(undefined);
    }
    pack.finalize();
  };
  fill().catch((error: Error) => pack.destroy(error));
  return Readable.from(pack, { objectMode: false });
}

/** Reads one file from a container. Links are followed by asking the engine again, so they cannot lead out of it. */
export async function fetchFile(
  container: Container,
  path: string,
  into: { scratch: Scratch; cap: SizeCap; signal?: AbortSignal },
  linksFollowed = 0,
): Promise<DataBlob | NotAFile | undefined> {
  const archive = await container.getArchive(path, into.signal);
  if (!archive) return linksFollowed ? { kind: 'a link to nothing' } : undefined;
  const extract = tar.extract();
  pipeline(archive, extract, () => {});
  let target: string | undefined;
  for await (const entry of extract) {
    const { type, size = 0, linkname } = entry.header;
    if (type === 'file') {
      if (size > into.cap.bytes) throw into.cap.error();
      return await into.scratch.collect(entry as AsyncIterable<Buffer>);
    }
    if (type !== 'symlink' || !linkname || linksFollowed === MOST_LINKS)
      return { kind: KINDS[type ?? ''] ?? 'a device' };
    target = posix.resolve(posix.dirname(path), linkname);
    break;
  }
  return target ? fetchFile(container, target, into, linksFollowed + 1) : { kind: 'not a plain file' };
}
