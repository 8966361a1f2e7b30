import { once } from 'node:events';
import { pipeline, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import tar from 'tar-stream';
import type { DataBlob } from '../../../blob/blob.js';
import { ServiceError } from '../../../common/errors.js';
import type { Container } from './container.js';

const LARGEST_SMALL_FILE = 16 * 1024 * 1024;

/** A file, or with no content a folder. The default owner is root. */
export interface ArchiveEntry {
  path: string;
  mode: number;
  uid?: number;
  gid?: number;
  content?: DataBlob;
}

export function packArchive(entries: ArchiveEntry[]): Readable {
  const pack = tar.pack();
  const fill = async (): Promise<void> => {
    for (const { path, content, ...rest } of entries) {
      const header = { ...rest, name: path.replace(/^\//, ''), size: content?.size ?? 0 };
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

export interface TarEntry extends AsyncIterable<Buffer> {
  header: { name: string; type?: string | null; size?: number; linkname?: string | null; uid?: number; mode?: number };
  resume(): unknown;
}

/** The entries at and under a path, or none if it does not exist. Leaving the loop ends the transfer. */
export async function* entriesAt(container: Container, path: string, signal?: AbortSignal): AsyncGenerator<TarEntry> {
  const archive = await container.getArchive(path, signal);
  if (!archive) return;
  const extract = tar.extract();
  pipeline(archive, extract, () => {});
  let isEmpty = true;
  for await (const entry of extract) {
    isEmpty = false;
    yield entry as TarEntry;
  }
  // Podman has sent its status by the time that it fails to read.
  if (isEmpty)
    throw new ServiceError('interrupted', `The engine found ${path} in the container, but sent nothing of it.`);
}

/** The content of a file of the image, or nothing if the path holds no plain file of a sensible size. */
export async function readSmallFile(container: Container, path: string): Promise<Buffer | undefined> {
  const real = (await container.statPath(path))?.linkTarget || path;
  for await (const entry of entriesAt(container, real)) {
    const { type, size = 0 } = entry.header;
    return type === 'file' && size <= LARGEST_SMALL_FILE ? await buffer(entry) : undefined;
  }
  return undefined;
}
