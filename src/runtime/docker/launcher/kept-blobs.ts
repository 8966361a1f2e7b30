import type { DataBlob } from '../../../blob/blob.js';
import { sha256Of } from '../../../blob/hash.js';
import { memoize } from '../../../common/promises.js';

/** Each takes one of the launcher's file descriptors. */
const MOST_BLOBS = 256;
const MOST_BYTES = 64 * 1024 * 1024;
/** They count toward the container's memory, which is the program's. */
const SHARE_OF_MEMORY = 1 / 16;

const hashes = new WeakMap<DataBlob, Promise<string>>();

export function hashOf(blob: DataBlob): Promise<string> {
  return memoize(hashes, blob, () => sha256Of(blob));
}

export function roomFor(memory: number): number {
  return Math.min(MOST_BYTES, memory * SHARE_OF_MEMORY);
}

/** Which blobs one launcher has in its memory. It keeps and drops them only when it is told. */
export class KeptBlobs {
  /** Sizes by hash, the least recently used first. */
  private readonly sizes = new Map<string, number>();
  private bytes = 0;

  /** Says whether the launcher has it, and counts that as a use. */
  use(hash: string): boolean {
    const size = this.sizes.get(hash);
    if (size === undefined) return false;
    this.sizes.delete(hash);
    this.sizes.set(hash, size);
    return true;
  }

  /** Gives the hashes that must go to make room, or nothing if it cannot be kept beside those that are `needed`. */
  add(hash: string, size: number, room: number, needed: Set<string>): string[] | undefined {
    const dropped: string[] = [];
    let bytes = this.bytes + size;
    const fits = (): boolean => bytes <= room && this.sizes.size - dropped.length < MOST_BLOBS;
    for (const [other, otherSize] of this.sizes) {
      if (fits()) break;
      if (needed.has(other)) continue;
      dropped.push(other);
      bytes -= otherSize;
    }
    if (!fits()) return undefined;
    for (const other of dropped) this.sizes.delete(other);
    this.sizes.set(hash, size);
    this.bytes = bytes;
    return dropped;
  }
}
