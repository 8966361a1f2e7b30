import type { Stats } from 'node:fs';
import { chmod, open, readdir, readlink } from 'node:fs/promises';
import { posix } from 'node:path';
import { type DataBlob, FileBlob } from '../../blob/blob.js';
import type { SizeCap } from '../../blob/scratch.js';
import { errorCode } from '../../common/errors.js';
import { FolderCollector, isExecutable } from '../folder.js';
import { type CollectedOutput, DEAD_LINK, type Invocation, type OutputSpec } from '../invocation.js';
import { isOwn, type Layout } from './layout.js';
import { infoOf } from './view.js';

/** Takes what an ended run has left into the invocation's scratch space. */
export class Outputs {
  constructor(
    private readonly layout: Layout,
    private readonly invocation: Invocation,
  ) {}

  /** `spec` has an absolute path. */
  async at(spec: OutputSpec): Promise<CollectedOutput | undefined> {
    const { view } = this.layout;
    try {
      const named = posix.join(await view.real(posix.dirname(spec.path)), posix.basename(spec.path));
      const real = await view.real(named);
      const info = await infoOf(view.placeOf(real));
      if (!info) return real === named ? undefined : DEAD_LINK;
      if (info.isFile()) return { blob: await this.take(real, info, this.invocation.capFor(spec.key)) };
      if (!info.isDirectory()) return { other: info.isFIFO() ? 'a pipe' : 'a device' };
      if (spec.members === undefined) return { other: 'a folder' };
      const collector = new FolderCollector(spec, this.invocation);
      await this.walk(real, '', collector);
      return { members: collector.members };
    } catch (error) {
      if (errorCode(error) === 'ELOOP') return DEAD_LINK;
      throw error;
    }
  }

  private async walk(top: string, within: string, collector: FolderCollector): Promise<void> {
    const { view } = this.layout;
    const folder = posix.join(top, within);
    if (isOwn(this.layout, folder)) await chmod(view.placeOf(folder), 0o700);
    for (const entry of (await readdir(view.placeOf(folder))).sort()) {
      const [name, path] = [posix.join(within, entry), posix.join(folder, entry)];
      const info = view.bindAt(path)?.writable === false ? undefined : await infoOf(view.placeOf(path));
      if (info && collector.wants(name)) {
        const blob = info.isFile() ? await this.take(path, info, collector.cap) : undefined;
        const link = info.isSymbolicLink() ? await readlink(view.placeOf(path)) : undefined;
        const isFolder = info.isDirectory() || undefined;
        collector.add({ name, blob, link, isFolder, isExecutable: blob && isExecutable(info.mode) });
      }
      if (info?.isDirectory()) await this.walk(top, name, collector);
    }
  }

  /** A file of the image or of a mount is copied, since it may change later. */
  private async take(path: string, { mode }: Stats, cap: SizeCap): Promise<DataBlob> {
    const { scratch } = this.invocation;
    const place = this.layout.view.placeOf(path);
    if (isOwn(this.layout, path)) await chmod(place, (mode & 0o111) | 0o644);
    // Until a file is opened, NFS may give the size that it had before the node wrote to it.
    const file = await open(place);
    const { size } = await file.stat().finally(() => file.close());
    if (size > cap.bytes) throw cap.error();
    const blob = new FileBlob(place, size);
    return isOwn(this.layout, path) ? scratch.adopt(blob) : scratch.collect(blob.chunks());
  }
}
