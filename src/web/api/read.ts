import { open } from './http.js';

const MEBIBYTE = 2 ** 20;

/** The start of a result. It can have gigabytes, so the rest is never downloaded. */
async function readBytes(url: string, maxBytes: number): Promise<{ blob: Blob; isWhole: boolean }> {
  const reader = (await open(url)).body?.getReader();
  const chunks: BlobPart[] = [];
  for (let room = maxBytes; reader; ) {
    const { value } = await reader.read();
    if (!value) break;
    chunks.push(value.subarray(0, room));
    room -= value.length;
    if (room < 0) {
      await reader.cancel();
      return { blob: new Blob(chunks), isWhole: false };
    }
  }
  return { blob: new Blob(chunks), isWhole: true };
}

export async function readBlob(url: string, maxMebibytes: number): Promise<Blob> {
  const { blob, isWhole } = await readBytes(url, maxMebibytes * MEBIBYTE);
  if (!isWhole) throw new Error(`It has more than ${maxMebibytes} MiB, too much to show here. Download it instead.`);
  return blob;
}

/** Unicode, or else Windows-1252, as a spreadsheet saves. A text that was cut may end inside a character. */
async function decode(blob: Blob, isWhole: boolean): Promise<string> {
  const bytes = new Uint8Array(await blob.arrayBuffer());
  const mark = String.fromCharCode(...bytes.subarray(0, 2));
  const encoding = mark === '\xff\xfe' ? 'utf-16le' : mark === '\xfe\xff' ? 'utf-16be' : 'utf-8';
  try {
    return new TextDecoder(encoding, { fatal: mark !== '\xef\xbb' }).decode(bytes, { stream: !isWhole });
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

export async function readStart(url: string, maxBytes: number): Promise<{ text: string; isWhole: boolean }> {
  const { blob, isWhole } = await readBytes(url, maxBytes);
  return { text: await decode(blob, isWhole), isWhole };
}

export async function readWhole(url: string, maxMebibytes: number): Promise<string> {
  return decode(await readBlob(url, maxMebibytes), true);
}
