import { isUtf8 } from 'node:buffer';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import tar from 'tar-stream';
import type { DataBlob } from '../../../blob/blob.js';
import type { Scratch } from '../../../blob/scratch.js';
import { DataError, errorCode, messageOf, quote } from '../../../common/errors.js';
import type { Chunks } from '../../../common/text.js';
import { checkedContent, entriesOf, isLink, type UnpackLimit, withZip } from '../../zip.js';
import { type Folder, FolderBuilder, linkTarget, NoArchive } from './folder.js';

const BLOCK = 512;
const LONGEST_LINK = 4096;
/** More than a tar's headers and padding need for one member. */
const SLACK = 1024 * 1024;

export interface Unpacking {
  scratch: Scratch;
  limit: UnpackLimit;
  signal: AbortSignal;
}

/** Reads a zip, a tar or a gzipped tar, whichever the content is. */
export async function unpackFolder(blob: DataBlob, unpacking: Unpacking): Promise<Folder> {
  const head = (await blob.slice(0, BLOCK)).toString('latin1');
  const builder = new FolderBuilder(unpacking.limit);
  const isTar = head.startsWith('ustar', 257) || head === '\0'.repeat(BLOCK);
  if (isTar || head.startsWith('\x1f\x8b')) await readTar(blob, !isTar, builder, unpacking);
  else if (head.startsWith('PK')) await readZip(blob, builder, unpacking);
  else
    throw new NoArchive(
      /^(BZh|\xfd7zXZ|\x28\xb5\x2f\xfd)/.test(head)
        ? 'it is compressed, but not with gzip'
        : 'it is neither a zip nor a tar',
    );
  return builder.finish();
}

function readZip(blob: DataBlob, builder: FolderBuilder, { scratch, signal }: Unpacking): Promise<void> {
  return withZip(blob, async (zip) => {
    for await (const entry of entriesOf(zip)) {
      signal.throwIfAborted();
      // macOS and Linux write names in UTF-8 without saying so.
      const name =
        isUtf8(entry.fileNameRaw) && entry.generalPurposeBitFlag >> 11 === 0
          ? String(entry.fileNameRaw).replaceAll('\\', '/')
          : entry.fileName;
      const path = builder.admit(name);
      if (!path) continue;
      // yauzl stops a member that grows past its stated size.
      builder.reserve(entry.uncompressedSize);
      if (name.endsWith('/')) builder.addFolder(path);
      else if (!isLink(entry)) builder.addFile(path, await scratch.collect(checkedContent(zip, entry)));
      else
        builder.addLink(
          path,
          entry.uncompressedSize > LONGEST_LINK
            ? '/'
            : linkTarget(path, String(await buffer(checkedContent(zip, entry)))),
        );
    }
  });
}

async function readTar(
  blob: DataBlob,
  isGzipped: boolean,
  builder: FolderBuilder,
  { scratch, signal }: Unpacking,
): Promise<void> {
  let [passed, expected, end] = [0, SLACK, Buffer.alloc(0)];
  async function* bounded(chunks: Chunks): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      // What belongs to no member counts too, or endless padding could keep the server busy.
      passed += chunk.length;
      if (passed > expected) builder.reserve(chunk.length);
      end = Buffer.concat([end, chunk.subarray(-BLOCK)]).subarray(-BLOCK);
      yield chunk;
    }
  }
  const extract = tar.extract();
  const source = isGzipped ? pipeline(blob.chunks(), createGunzip(), () => {}) : blob.chunks();
  pipeline(bounded(source), extract, () => {});
  try {
    for await (const entry of extract) {
      signal.throwIfAborted();
      const { name, type, size = 0, linkname, pax } = entry.header as typeof entry.header & { pax?: object };
      const path = builder.admit(name);
      builder.reserve(size);
      expected += size + 4 * BLOCK;
      if (Object.keys(pax ?? {}).some((key) => key.startsWith('GNU.sparse'))) throw notPlain(name);
      if (path && (type === 'file' || type === 'contiguous-file'))
        builder.addFile(path, await scratch.collect(entry as AsyncIterable<Buffer>));
      else if (path && type === 'directory') builder.addFolder(path);
      else if (path && type === 'symlink') builder.addLink(path, linkTarget(path, linkname ?? ''));
      else if (path && type === 'link') builder.addLink(path, linkname ?? '');
      else if (path) throw notPlain(name);
      entry.resume();
    }
  } catch (error) {
    if (error instanceof DataError || signal.aborted || /^E[A-Z]+$/.test(errorCode(error) ?? '')) throw error;
    throw new DataError(`it is not a usable tar: ${messageOf(error)}`);
  }
  if (end.length < BLOCK || end.some(Boolean)) throw new DataError('its tar breaks off before the end');
}

function notPlain(name: string): DataError {
  return new DataError(`its member ${quote(name)} is neither a plain file nor a folder`);
}
