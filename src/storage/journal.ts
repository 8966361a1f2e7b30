import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { JobFiles } from './job-files.js';

const READ_BYTES = 16 * 1024;

/** The finished parts of a long job, which outlive an interruption. Values may have blobs in them. */
export interface Journal<Entry> {
  add(entry: Entry): Promise<void>;
  /** All entries so far, each with the position at which `read` finds it again. */
  entries(): AsyncIterable<[position: number, entry: Entry]>;
  read(position: number): Promise<Entry>;
  close(): Promise<void>;
  /** Closes it, and removes all that it holds. */
  remove(): Promise<void>;
}

/** A line of JSON for each entry. A line that a crash has cut short is skipped. */
export class FolderJournal<Entry> implements Journal<Entry> {
  private readonly files: JobFiles;
  private readonly name: string;
  private handle?: Promise<FileHandle>;

  constructor(private readonly folder: string) {
    this.files = new JobFiles(dirname(folder));
    this.name = basename(folder);
  }

  async add(entry: Entry): Promise<void> {
    const file = await this.open();
    const line = Buffer.from(`\n${await this.files.store(this.name, 'result', entry)}`);
    // One call, so that lines of several writers do not mix.
    const { bytesWritten } = await file.write(line);
    if (bytesWritten < line.length) throw Object.assign(new Error('the disk is full'), { code: 'ENOSPC' });
  }

  async *entries(): AsyncGenerator<[number, Entry]> {
    const { size } = await (await this.open()).stat();
    for (let position = 1; position < size; ) {
      const line = await this.lineAt(position);
      const entry = this.parse(line);
      if (entry) yield [position, entry];
      position += line.length + 1;
    }
  }

  async read(position: number): Promise<Entry> {
    return this.files.load(this.name, String(await this.lineAt(position)));
  }

  async close(): Promise<void> {
    await (await this.handle)?.close();
    this.handle = undefined;
  }

  async remove(): Promise<void> {
    await this.close();
    await this.files.remove(this.name);
  }

  private open(): Promise<FileHandle> {
    this.handle ??= mkdir(this.folder, { recursive: true }).then(() => open(join(this.folder, 'journal.jsonl'), 'a+'));
    return this.handle;
  }

  private parse(line: Buffer): Entry | undefined {
    try {
      return this.files.load(this.name, String(line));
    } catch {
      return undefined;
    }
  }

  private async lineAt(position: number): Promise<Buffer> {
    const file = await this.open();
    for (let length = READ_BYTES; ; length *= 4) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
      const end = buffer.subarray(0, bytesRead).indexOf('\n');
      if (end >= 0 || bytesRead < length) return buffer.subarray(0, end < 0 ? bytesRead : end);
    }
  }
}
