import type { PickedFile } from './picked.js';

const MOST_MEMBERS = 0xfffe;
const UTF8_NAMES = 0x800;
/** 1 January 1980, so that the same files give the same bytes. */
const DOS_DATE = 0x21;

const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0xedb88320 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

function crc32(bytes: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++)
    crc = (CRC_TABLE[(crc ^ (bytes[at] as number)) & 0xff] as number) ^ (crc >>> 8);
  return ~crc >>> 0;
}

const u16 = (value: number): number[] => [value & 0xff, (value >>> 8) & 0xff];
const u32 = (value: number): number[] => [...u16(value), ...u16(value >>> 16)];

/** A zip without compression. Uploads are far too small to need Zip64. */
export async function zip(files: PickedFile[]): Promise<Blob> {
  if (files.length > MOST_MEMBERS)
    throw new Error('These are too many files to pack here. Give a zip of them instead.');
  const members: BlobPart[] = [];
  const entries: BlobPart[] = [];
  let offset = 0;
  for (const { path, file } of files) {
    const name = new TextEncoder().encode(path);
    const bytes = new Uint8Array(await file.arrayBuffer());
    const facts = [
      ...[20, UTF8_NAMES, 0, 0, DOS_DATE].flatMap(u16),
      ...[crc32(bytes), bytes.length, bytes.length].flatMap(u32),
      ...[name.length, 0].flatMap(u16),
    ];
    const header = Uint8Array.of(...u32(0x04034b50), ...facts, ...name);
    members.push(header, bytes);
    entries.push(
      Uint8Array.of(...u32(0x02014b50), ...u16(20), ...facts, ...Array(10).fill(0), ...u32(offset), ...name),
    );
    offset += header.length + bytes.length;
  }
  const directory = new Blob(entries);
  const counts = [0, 0, files.length, files.length].flatMap(u16);
  const end = Uint8Array.of(...u32(0x06054b50), ...counts, ...u32(directory.size), ...u32(offset), ...u16(0));
  return new Blob([...members, directory, end]);
}
