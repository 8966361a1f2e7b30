import { randomUUID } from 'node:crypto';
import { copyFile, link, mkdir, open, readdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { DataBlob, FileBlob, MemoryBlob } from './blob.js';

/** Smaller blobs stay inside the record, which saves a file and its syncs. */
const LARGEST_INLINE = 8 * 1024;

type StoredBlob = { $base64: string } | { $file: string; size: number };
export type Shelf = 'request' | 'result';

/** Keeps the blobs of jobs, in a folder for each job. */
export class JobFiles {
  constructor(private readonly root: string) {}

  /** JSON for a value that has blobs in it. When this resolves, they are on disk. */
  async store(jobId: string, shelf: Shelf, value: unknown): Promise<string> {
    const files = new Map<DataBlob, string>();
    const json = JSON.stringify(value, (_key, member: unknown): unknown => {
      if (!(member instanceof DataBlob)) return member;
      if (member instanceof MemoryBlob && member.size <= LARGEST_INLINE)
        return { $base64: member.buffer.toString('base64') };
      if (!files.has(member)) files.set(member, `${shelf}/${randomUUID()}`);
      return { $file: files.get(member), size: member.size };
    });
    if (files.size === 0) return json;

    const folder = join(this.root, jobId, shelf);
    await mkdir(folder, { recursive: true, mode: 0o700 });
    for (const [blob, name] of files) await place(blob, join(this.root, jobId, name));
    for (const path of [folder, dirname(folder), this.root]) await sync(path);
    return json;
  }

  load<T>(jobId: string, json: string): T {
    return JSON.parse(json, (_key, member: StoredBlob | null) => {
      if (typeof member !== 'object' || member === null) return member;
      if ('$base64' in member) return new MemoryBlob(Buffer.from(member.$base64, 'base64'));
      return '$file' in member ? new FileBlob(join(this.root, jobId, member.$file), member.size) : member;
    });
  }

  remove(jobId: string, shelf?: Shelf): Promise<void> {
    return rm(join(this.root, jobId, shelf ?? ''), { recursive: true, force: true, maxRetries: 2 });
  }

  jobIds(): Promise<string[]> {
    return readdir(this.root).catch(() => []);
  }
}

async function place(blob: DataBlob, path: string): Promise<void> {
  if (blob instanceof FileBlob) await link(blob.path, path).catch(() => copyFile(blob.path, path));
  else await writeFile(path, blob.chunks());
  await sync(path);
}

async function sync(path: string): Promise<void> {
  const handle = await open(path);
  await handle.sync().finally(() => handle.close());
}
