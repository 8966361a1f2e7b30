import { once } from 'node:events';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import yazl from 'yazl';
import { type DataBlob, FileBlob } from '../blob/blob.js';
import type { Scratch } from '../blob/scratch.js';
import { DataError, DataTooLarge, errorCode, messageOf, quote, ServiceError } from '../common/errors.js';
import { formatSize } from '../common/limits.js';

const MOST_ENTRIES = 10_000;
/** A fixed time, so that equal files give an equal zip. */
const MEMBER_TIME = new Date(2000, 0, 1);

/** A limit on what a zip unpacks to, and the setting behind it. */
export interface UnpackLimit {
  bytes: number;
  flag: string;
}

/** Unpacks the members that `pick` chooses from the names of all files in the zip. */
export function unzip(
  blob: DataBlob,
  scratch: Scratch,
  limit: UnpackLimit,
  pick: (names: string[]) => string[] = (names) => names,
): Promise<Map<string, DataBlob>> {
  return withZip(blob, async (zip) => {
    const entries = await listFiles(zip);
    // yauzl stops a member that grows past its stated size, so the sum can be trusted.
    const total = [...entries.values()].reduce((sum, entry) => sum + entry.uncompressedSize, 0);
    if (total > limit.bytes) {
      throw new DataTooLarge(
        `it unpacks to ${formatSize(total)}, over the limit of ${formatSize(limit.bytes)} (${limit.flag})`,
      );
    }
    const members = new Map<string, DataBlob>();
    for (const name of pick([...entries.keys()])) {
      members.set(name, await scratch.collect(checkedContent(zip, entries.get(name) as yauzl.Entry)));
    }
    return members;
  });
}

/** Opens a zip for `use`, and words whatever is wrong with it. */
export async function withZip<T>(blob: DataBlob, use: (zip: yauzl.ZipFile) => Promise<T>): Promise<T> {
  let zip: yauzl.ZipFile | undefined;
  try {
    // Errors reach whoever reads. One that comes between two reads must not end the server.
    zip = (await openZip(blob)).on('error', () => {});
    return await use(zip);
  } catch (error) {
    if (error instanceof DataError || error instanceof ServiceError || /^E[A-Z]+$/.test(errorCode(error) ?? ''))
      throw error;
    const outside = /^(?:invalid relative|absolute) path: (.*)/s.exec(messageOf(error))?.[1];
    if (outside) throw new DataError(`its member ${quote(outside)} names a path outside the zip`);
    throw new DataError(`it is not a usable zip: ${messageOf(error)}`);
  } finally {
    zip?.close();
  }
}

/** The names of a zip's files, or none if it cannot be read. */
export function namesInZip(blob: DataBlob): Promise<string[]> {
  return withZip(blob, async (zip) => [...(await listFiles(zip)).keys()]).catch(() => []);
}

export function zip(members: Map<string, DataBlob>, scratch: Scratch, emptyFolders: string[] = []): Promise<DataBlob> {
  const archive = new yazl.ZipFile();
  const output = archive.outputStream as Readable;
  const fail = (error: Error): unknown => output.destroy(error);
  archive.on('error', fail);
  for (const [name, blob] of members) {
    const options = { size: blob.size, mtime: MEMBER_TIME, mode: 0o100644, compressionLevel: 3 };
    archive.addReadStreamLazy(name, options, (give) => give(null, Readable.from(blob.chunks()).on('error', fail)));
  }
  for (const name of emptyFolders) archive.addEmptyDirectory(name, { mtime: MEMBER_TIME, mode: 0o40755 });
  archive.end();
  return scratch.collect(output);
}

async function openZip(blob: DataBlob): Promise<yauzl.ZipFile> {
  const options = { lazyEntries: true, autoClose: false };
  if (blob instanceof FileBlob) return promisify<string, yauzl.Options, yauzl.ZipFile>(yauzl.open)(blob.path, options);
  return promisify<Buffer, yauzl.Options, yauzl.ZipFile>(yauzl.fromBuffer)(await blob.bytes(), options);
}

export async function* entriesOf(zip: yauzl.ZipFile): AsyncGenerator<yauzl.Entry> {
  for (let count = 0; count < zip.entryCount; count++) {
    const next = once(zip, 'entry');
    zip.readEntry();
    yield (await next)[0];
  }
}

export function isLink({ externalFileAttributes }: yauzl.Entry): boolean {
  return ((externalFileAttributes >>> 16) & 0o170000) === 0o120000;
}

async function listFiles(zip: yauzl.ZipFile): Promise<Map<string, yauzl.Entry>> {
  if (zip.entryCount > MOST_ENTRIES) throw new DataTooLarge(`it has more than ${MOST_ENTRIES} members`);
  const entries = new Map<string, yauzl.Entry>();
  for await (const entry of entriesOf(zip)) {
    const isMacMetadata = /(^|\/)(__MACOSX\/|\._)/.test(entry.fileName);
    if (!entry.fileName.endsWith('/') && !isLink(entry) && !isMacMetadata) entries.set(entry.fileName, entry);
  }
  return entries;
}

/** yauzl leaves the checksum to its caller. */
export async function* checkedContent(zip: yauzl.ZipFile, entry: yauzl.Entry): AsyncGenerator<Buffer> {
  if (entry.isEncrypted()) throw new DataError(`its member ${quote(entry.fileName)} is encrypted`);
  let checksum = 0;
  for await (const chunk of await promisify<yauzl.Entry, Readable>(zip.openReadStream.bind(zip))(entry)) {
    checksum = crc32(chunk, checksum);
    yield chunk;
  }
  if (checksum !== entry.crc32) throw new DataError(`its member ${quote(entry.fileName)} is damaged`);
}
