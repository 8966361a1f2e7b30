import type { PickedFile } from './picked.js';

/** More would need Zip64, which the library does not write. */
const MOST_MEMBERS = 0xfffe;
/** A fixed time, so that the same files give the same bytes. */
const MEMBER_TIME = new Date(2000, 0, 1);

/** A zip without compression, which would hold up the page. */
export async function zip(files: PickedFile[]): Promise<Blob> {
  if (files.length > MOST_MEMBERS)
    throw new Error('These are too many files to pack here. Give a zip of them instead.');
  const { Zip, ZipPassThrough } = await import('fflate');
  const parts: BlobPart[] = [];
  const archive = new Zip((error, bytes) => {
    if (error) throw error;
    parts.push(bytes as Uint8Array<ArrayBuffer>);
  });
  for (const { path, file } of files) {
    const member = Object.assign(new ZipPassThrough(path), { mtime: MEMBER_TIME });
    archive.add(member);
    member.push(new Uint8Array(await file.arrayBuffer()), true);
  }
  archive.end();
  return new Blob(parts);
}
