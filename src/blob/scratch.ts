import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { type FileHandle, link, mkdir, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { type DataBlob, FileBlob, MemoryBlob } from './blob.js';

const MEMORY_PER_SCRATCH = 1024 * 1024;

/** A cap on a blob's size, and the error for passing it. */
export interface SizeCap {
  bytes: number;
  error(): Error;
}

/** Owns the temporary data of one request or execution. It touches the disk only when memory will not do. */
export class Scratch {
  private memoryLeft = MEMORY_PER_SCRATCH;
  private folder?: Promise<string>;
  private readonly spilled = new Set<FileHandle>();
  private readonly releases: (() => Promise<void>)[] = [];
  private fileCount = 0;
  private disposed = false;

  constructor(private readonly root: string) {}

  writer(cap?: SizeCap): BlobWriter {
    return new BlobWriter(this, cap);
  }

  async collect(chunks: AsyncIterable<Buffer | string> | Iterable<Buffer | string>, cap?: SizeCap): Promise<DataBlob> {
    const writer = this.writer(cap);
    for await (const chunk of chunks) await writer.write(chunk);
    return writer.finish();
  }

  /** The same bytes under this scratch's ownership, so that they outlive their first owner. */
  async adopt(blob: DataBlob): Promise<DataBlob> {
    if (!(blob instanceof FileBlob)) return blob instanceof MemoryBlob ? blob : this.collect(blob.chunks());
    const path = await this.newPath();
    return link(blob.path, path).then(
      () => new FileBlob(path, blob.size),
      () => this.collect(blob.chunks()),
    );
  }

  /** Moves a file in. */
  async take({ path, size }: FileBlob): Promise<DataBlob> {
    const own = await this.newPath();
    return rename(path, own).then(
      () => new FileBlob(own, size),
      () => this.collect(createReadStream(path)).finally(() => rm(path, { force: true })),
    );
  }

  async newPath(): Promise<string> {
    if (this.disposed) throw new Error('scratch space was used after its release');
    const folder = join(this.root, randomUUID());
    this.folder ??= mkdir(folder, { recursive: true, mode: 0o700 }).then(() => folder);
    return join(await this.folder, String(this.fileCount++));
  }

  reserveMemory(bytes: number): boolean {
    if (bytes > this.memoryLeft) return false;
    this.memoryLeft -= bytes;
    return true;
  }

  async openFile(): Promise<{ path: string; handle: FileHandle }> {
    const path = await this.newPath();
    const handle = await open(path, 'wx');
    this.spilled.add(handle);
    return { path, handle };
  }

  /** Closes what writers that failed have left open. */
  async closeFiles(): Promise<void> {
    await Promise.allSettled([...this.spilled].map((handle) => handle.close()));
  }

  /** For data elsewhere that is needed as long as this scratch. */
  onDispose(release: () => Promise<void>): void {
    this.releases.push(release);
  }

  async dispose(): Promise<void> {
    this.disposed = true;
    for (const release of this.releases.splice(0)) await release();
    const folder = await this.folder?.catch(() => undefined);
    if (!folder) return;
    await this.closeFiles();
    await rm(folder, { recursive: true, force: true, maxRetries: 2 });
  }
}

/** Makes a blob from pieces. Await each write before the next. */
export class BlobWriter {
  size = 0;
  private pieces: Buffer[] = [];
  private file?: { path: string; handle: FileHandle };

  constructor(
    private readonly scratch: Scratch,
    private readonly cap?: SizeCap,
  ) {}

  async write(piece: Buffer | string): Promise<void> {
    const bytes = typeof piece === 'string' ? Buffer.from(piece) : piece;
    this.size += bytes.length;
    if (this.cap && this.size > this.cap.bytes) throw this.cap.error();
    if (!this.file) {
      this.pieces.push(bytes);
      if (this.scratch.reserveMemory(bytes.length)) return;
      this.file = await this.scratch.openFile();
    }
    const pending = this.pieces.length ? Buffer.concat(this.pieces.splice(0)) : bytes;
    await this.file.handle.writeFile(pending);
  }

  async finish(): Promise<DataBlob> {
    if (!this.file) return new MemoryBlob(Buffer.concat(this.pieces.splice(0)));
    await this.file.handle.close();
    return new FileBlob(this.file.path, this.size);
  }
}
