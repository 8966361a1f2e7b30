import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { errorCode, Unavailable } from '../../common/errors.js';
import { jsonOrNothing } from '../../common/json.js';
import type { Image } from '../pinned-plan.js';
import { LAUNCHER_PATH } from './control.js';
import { makeMountPoint, RunView } from './view.js';

export interface StoredImage extends Image {
  /** The folder with its files. */
  root: string;
}

/** Images as plain folders, which every container runner takes. */
export class ImageStore {
  private readonly folder: string;

  constructor(private readonly shared: string) {
    this.folder = join(shared, 'images');
  }

  async find(reference: string): Promise<StoredImage> {
    const record = await readFile(this.recordOf(reference), 'utf8').catch((error: unknown) =>
      errorCode(error) === 'ENOENT' ? undefined : Promise.reject(error),
    );
    const image = jsonOrNothing(record ?? '') as Image | null | undefined;
    const root = typeof image?.id === 'string' && this.rootOf(image);
    if (image && root && existsSync(root + LAUNCHER_PATH)) return { ...image, root };
    if (!existsSync(this.shared))
      throw new Unavailable(
        'runtime',
        'The folder that --slurm-folder names does not exist.',
        `Check the path ${this.shared}, or make it with "dockwps images export ${reference}".`,
      );
    throw new Unavailable(
      'imageId',
      record === undefined
        ? `The image ${reference} has not been exported for Slurm.`
        : `The export of the image ${reference} for Slurm is incomplete, or is from another version of dockwps.`,
      `Where an engine has it, run "dockwps images export ${reference}", with the same --slurm-folder.`,
    );
  }

  /** A run that is under way keeps the files that it began with, since each version has a folder of its own. */
  async add(reference: string, image: Image, launcher: Buffer, archive: () => Promise<Readable>): Promise<void> {
    const [root, draft] = [this.rootOf(image), join(this.folder, `draft-${randomUUID()}`)];
    await mkdir(this.folder, { recursive: true });
    try {
      if (!existsSync(root)) {
        await unpack(await archive(), draft);
        await rename(draft, root);
      }
      await writeFile(draft, launcher, { mode: 0o755 });
      await rename(draft, root + LAUNCHER_PATH);
      await writeFile(draft, JSON.stringify(image));
      await rename(draft, this.recordOf(reference));
    } finally {
      await removeFolder(draft);
    }
  }

  private rootOf({ id }: Image): string {
    return join(this.folder, id.replace(/\W/g, '-'));
  }

  private recordOf(reference: string): string {
    const name = reference.replace(/^(docker\.io\/)?(library\/)?/, '').replace(/:latest$/, '');
    return join(this.folder, `${encodeURIComponent(name)}.json`);
  }
}

/** Every file becomes this user's, as whom the programs will run. */
async function unpack(archive: Readable, folder: string): Promise<void> {
  await mkdir(folder);
  const options = ['--no-same-owner', '--no-same-permissions', '--anchored', '--exclude=dev/*'];
  const tar = spawn('tar', ['-x', ...options, '-C', folder], { stdio: ['pipe', 'ignore', 'pipe'] });
  const sent = pipeline(archive, tar.stdin).catch((error: unknown) => error);
  const [[code], said, cutOff] = await Promise.all([once(tar, 'exit'), text(tar.stderr), sent]);
  if (code !== 0) throw new Error(`tar could not unpack the image: ${said.slice(-500).trim()}`);
  if (cutOff) throw cutOff;
  await openUp(folder);
  const view = new RunView(folder, []);
  for (const path of ['/dev', '/proc', '/sys', '/etc']) await mkdir(await view.onHost(path), { recursive: true });
  await makeMountPoint(await view.onHost('/etc/resolv.conf'), false);
  // An engine exports it empty.
  await writeFile(await view.onHost('/etc/hosts'), '127.0.0.1\tlocalhost dockwps\n::1\tlocalhost\n');
}

function openUp(folder: string): Promise<unknown> {
  return promisify(execFile)('chmod', ['-R', 'u+rwX', folder]);
}

/** A program may have closed a folder even to its own user. */
export async function removeFolder(folder: string): Promise<void> {
  const remove = (): Promise<void> => rm(folder, { recursive: true, force: true, maxRetries: 2 });
  await remove().catch(() => openUp(folder).then(remove));
}
