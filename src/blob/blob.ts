import { createReadStream } from 'node:fs';
import { open, readFile } from 'node:fs/promises';
import type { Chunks } from '../common/text.js';

/** A handle to bytes that never change: small ones in memory, the rest in a file. */
export abstract class DataBlob {
  abstract readonly size: number;
  abstract chunks(start?: number, end?: number): Chunks;
  abstract bytes(): Promise<Buffer>;
  /** Up to `length` bytes from `start`. */
  abstract slice(start: number, length: number): Promise<Buffer>;
}

export class MemoryBlob extends DataBlob {
  readonly buffer: Buffer;
  readonly size: number;

  constructor(content: Buffer | string) {
    super();
    this.buffer = typeof content === 'string' ? Buffer.from(content) : content;
    this.size = this.buffer.length;
  }

  chunks(start = 0, end = this.size): Chunks {
    return start < end ? [this.buffer.subarray(start, end)] : [];
  }

  async bytes(): Promise<Buffer> {
    return this.buffer;
  }

  async slice(start: number, length: number): Promise<Buffer> {
    return this.buffer.subarray(start, start + length);
  }
}

export class FileBlob extends DataBlob {
  constructor(
    readonly path: string,
    readonly size: number,
  ) {
    super();
  }

  async *chunks(start = 0, end = this.size): AsyncGenerator<Buffer> {
    if (start < end) yield* createReadStream(this.path, { start, end: end - 1 });
  }

  bytes(): Promise<Buffer> {
    return readFile(this.path);
  }

  async slice(start: number, length: number): Promise<Buffer> {
    const file = await open(this.path);
    try {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, start);
      return buffer.subarray(0, bytesRead);
    } finally {
      await file.close();
    }
  }
}

/** The bytes of one blob after another. */
export async function* chunksOfAll(blobs: Iterable<DataBlob>): AsyncGenerator<Buffer> {
  for (const blob of blobs) yield* blob.chunks();
}
