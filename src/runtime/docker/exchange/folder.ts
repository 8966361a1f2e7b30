import { randomUUID } from 'node:crypto';
import { constants } from 'node:fs';
import { chmod, chown, copyFile, link, lstat, mkdir, rename, rm, writeFile } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { type DataBlob, FileBlob, MemoryBlob } from '../../../blob/blob.js';
import type { Bind } from '../binds.js';
import type { Link } from '../launcher/link.js';

const INBOX = '/.dockwps-in';
const OUTBOX_MOUNT = '/.dockwps-out';
const READABLE_BY_ALL = 0o004;

/** The container does not see the folder as this process does. */
export class NotShared extends Error {}

/** A folder as this process and the engine name it. */
export interface SharedPath {
  here: string;
  onEngine: string;
}

/**
 * The two folders through which one container's large files pass. The inbox is mounted read-only, so a stored result can
 * be linked into it. The outbox is moved out of its mount once the launcher has opened it. So this process never opens
 * a path that a program can change.
 */
export class ExchangeFolder {
  private readonly name = randomUUID();
  private readonly path: string;
  private run?: { name: string; files: number; made: Promise<void> };

  constructor(
    private readonly root: SharedPath,
    /** False on a file system in memory, where the launcher's files would count toward the container's memory. */
    readonly takesOutputs: boolean,
  ) {
    this.path = join(root.here, this.name);
  }

  get binds(): Bind[] {
    const source = posix.join(this.root.onEngine, this.name);
    return [
      { source: `${source}/in`, target: INBOX },
      { source: `${source}/mount`, target: OUTBOX_MOUNT, writable: true },
    ];
  }

  /** Gives the bind that shows a text as a read-only file, which outlasts its name here. */
  async bindText(text: string, target: string): Promise<Bind> {
    const name = posix.basename(target);
    await place(new MemoryBlob(text), join(this.path, 'mount', name));
    return { source: posix.join(this.root.onEngine, this.name, 'mount', name), target };
  }

  /** The container's user may be any. Other users of this machine are kept out by the folder above. */
  async create(): Promise<void> {
    await mkdir(this.path, { recursive: true, mode: 0o700 });
    await makeFolder(join(this.path, 'in'), 0o755);
    await makeFolder(join(this.path, 'mount'), 0o755);
    await makeFolder(join(this.path, 'mount/out'), 0o777);
  }

  /** Before any program runs. Throws NotShared unless a file makes the round trip. */
  async connect(link: Link): Promise<void> {
    const opened = await link.ask('openOutbox', `${OUTBOX_MOUNT}/out`);
    if (opened.type !== 'done') throw new NotShared(String(opened.payload));
    await rename(join(this.path, 'mount/out'), join(this.path, 'out'));
    // Nothing can be made in a folder that has been removed.
    await rm(join(this.path, 'mount'), { recursive: true });
    const answer = await link.ask('checkOutbox', await this.offer(new MemoryBlob(this.name)));
    if (answer.type !== 'stored') throw new NotShared(String(answer.payload));
    const copy = await this.stored(String(answer.payload)).catch(() => undefined);
    if (String(await copy?.bytes()) !== this.name) throw new NotShared("the launcher's file did not arrive");
    await Promise.all([this.endRun(), rm((copy as FileBlob).path)]);
  }

  /** Gives the blob's path in the container, where it stays until `endRun`. */
  async offer(blob: DataBlob): Promise<string> {
    if (!this.run) {
      const name = randomUUID();
      this.run = { name, files: 0, made: makeFolder(join(this.path, 'in', name), 0o755) };
    }
    const name = `${this.run.name}/${this.run.files++}`;
    await this.run.made;
    await place(blob, join(this.path, 'in', name));
    return `${INBOX}/${name}`;
  }

  async endRun(): Promise<void> {
    const { run } = this;
    this.run = undefined;
    if (run) await rm(join(this.path, 'in', run.name), { recursive: true, force: true });
  }

  /** A file that the launcher has put into the outbox. The caller moves or removes it. */
  async stored(name: string): Promise<FileBlob> {
    const path = join(this.path, 'out', name);
    const info = /^\d+$/.test(name) ? await lstat(path) : undefined;
    if (!info?.isFile()) throw new Error('the launcher named something that is not a file');
    // Only root can take over the file of another user.
    await chown(path, process.getuid?.() ?? -1, process.getgid?.() ?? -1)
      .then(() => chmod(path, 0o644))
      .catch(() => {});
    return new FileBlob(path, info.size);
  }

  /** What is left goes at the next start. */
  remove(): Promise<void> {
    return rm(this.path, { recursive: true, force: true, maxRetries: 2 }).catch(() => {});
  }
}

/** With this mode, whatever the umask is. */
async function makeFolder(path: string, mode: number): Promise<void> {
  await mkdir(path);
  await chmod(path, mode);
}

async function place(blob: DataBlob, path: string): Promise<void> {
  if (blob instanceof FileBlob) {
    // A link has the file's own mode, and a link to a symbolic link would point nowhere in the container.
    const info = await lstat(blob.path);
    if (
      info.isFile() &&
      info.mode & READABLE_BY_ALL &&
      (await link(blob.path, path).then(
        () => true,
        () => false,
      ))
    )
      return;
    await copyFile(blob.path, path, constants.COPYFILE_FICLONE);
  } else await writeFile(path, blob.chunks());
  await chmod(path, 0o644);
}
