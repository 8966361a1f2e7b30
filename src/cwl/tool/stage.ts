import { posix } from 'node:path';
import type { DataBlob } from '../../blob/blob.js';
import { DataError, DataTooLarge, quote } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import { isWithin } from '../../common/paths.js';
import { MOST_IN_DIRECTORY } from '../../formats/modules/directory/folder.js';
import type { Invocation } from '../../runtime/invocation.js';
import { checkName, type Entry, folderOf, isFolder, walk } from '../files/entries.js';
import type { Run } from '../run.js';
import { allFilesIn, type Fields, type FileValue, filesIn, namesOf } from '../values.js';
import type { Placement } from './work-dir.js';

/** Gives a file, and those that go with it, the paths that they have in a folder of the container. */
export function setPaths(file: FileValue, folder: string): void {
  moveTo(file, posix.join(folder, file.basename as string));
  for (const secondary of file.secondaryFiles ?? []) setPaths(secondary, folder);
}

function moveTo(file: FileValue, path: string): void {
  Object.assign(file, namesOf(file.class, posix.basename(path)), { path, dirname: posix.dirname(path) });
  for (const member of file.listing ?? []) setPaths(member, path);
}

const withSecondaries = (file: FileValue): FileValue[] => [
  file,
  ...(file.secondaryFiles ?? []).flatMap(withSecondaries),
];

/** Puts the inputs at their paths, and what InitialWorkDirRequirement asks for at its. An input among that moves there. */
export async function stageInputs(
  stage: Stage,
  inputs: Fields,
  placements: Placement[],
  { store, execution }: Run,
): Promise<void> {
  const first = filesIn(inputs).map((file) => ({
    file,
    folder: file.dirname as string,
    members: store.membersOf([file]),
  }));
  const moved = new Map<string | undefined, string>();
  const texts: string[] = [];
  for (const { path, content } of placements) {
    if (typeof content === 'string') {
      texts.push(content);
      stage.put(path, { blob: await execution.scratch.collect([content]) });
    } else
      for (const file of withSecondaries(content)) {
        const own = file === content ? path : posix.join(path, '..', file.basename as string);
        stage.put(own, store.entryOf(file));
        moved.set(file.location, own);
      }
  }
  for (const file of allFilesIn(inputs)) if (moved.has(file.location)) moveTo(file, moved.get(file.location) as string);
  for (const { file, folder, members } of first) {
    // What has moved is not copied twice, unless the text of a new file has its first path.
    const isGone =
      withSecondaries(file).every(({ location }) => moved.has(location)) &&
      !texts.some((text) => text.includes(folder));
    for (const [name, entry] of isGone ? [] : members) stage.put(`${folder}/${name}`, entry);
  }
}

/** The files that a tool finds when it starts, by their absolute paths. */
export class Stage {
  readonly entries = new Map<string, Entry>();
  /** Folders of the image that get files. */
  readonly foreign = new Set<string>();
  private bytes = 0;

  /** `bases` are folders that are there already. */
  constructor(
    private readonly bases: string[],
    private readonly mostBytes: number,
  ) {}

  put(path: string, entry: Entry): void {
    const parent = posix.dirname(path);
    checkName(posix.basename(path));
    if (!this.bases.some((base) => isWithin(parent, base))) this.foreign.add(parent);
    else if (!this.bases.includes(parent) && !this.isFolder(parent)) this.put(parent, folderOf([]));
    for (const [own, each] of walk(path, entry)) {
      const other = this.entries.get(own);
      if (other && other !== each && !(isFolder(other) && isFolder(each)))
        throw new DataError(`two files have the path ${quote(own)}`);
      if (other) continue;
      this.entries.set(own, each);
      this.bytes += isFolder(each) ? 0 : each.blob.size;
    }
    if (this.entries.size > 2 * MOST_IN_DIRECTORY)
      throw new DataTooLarge(`the tool would get over ${2 * MOST_IN_DIRECTORY} files`);
    if (this.bytes > this.mostBytes)
      throw new DataTooLarge(`the tool's files have over ${formatSize(this.mostBytes)} (--container-disk)`);
  }

  forInvocation(): Pick<Invocation, 'files' | 'folders' | 'executable'> {
    const [files, folders, executable] = [new Map<string, DataBlob>(), [] as string[], new Set<string>()];
    for (const [path, entry] of this.entries) {
      if (isFolder(entry)) folders.push(path);
      else files.set(path, entry.blob);
      if (!isFolder(entry) && entry.isExecutable) executable.add(path);
    }
    return { files, folders, executable };
  }

  private isFolder(path: string): boolean {
    const entry = this.entries.get(path);
    return !!entry && isFolder(entry);
  }
}
