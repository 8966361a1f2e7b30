import { quote } from '../../../common/errors.js';
import type { Note } from '../../problems.js';
import type { Folder } from './folder.js';

/** Folders that are one dataset by their name. */
const DATASET = /\.(zarr|safe|sen3|gdb)$/i;
/** What a browser adds to the name of a file that it has saved before. */
const SECOND_DOWNLOAD = / ?\(\d+\)$/;

/** The suffix by which programs know such a folder, or ''. */
export function datasetSuffixOf(path: string): string {
  return DATASET.exec(path.replace(/\/$/, ''))?.[0] ?? '';
}

export function withoutArchiveSuffix(name: string): string {
  return name.replace(/\.(zip|tgz|tar(\.gz)?)$/i, '');
}

/**
 * Packing a folder often puts the folder itself into the archive. That is undone only where it is plain to see,
 * since a folder may also have one subfolder and nothing else.
 */
export function withoutWrapper(folder: Folder, archiveName: string, note: Note): Folder & { name?: string } {
  const [top = ''] = folder.folders;
  const inside = (path: string): string => path.slice(top.length + 1);
  const isAllInTop = [...folder.folders.slice(1), ...folder.files.keys()].every((path) => path.startsWith(`${top}/`));
  // A tile set may have a single zoom level.
  if (!top || !isAllInTop || /^\d+$/.test(top)) return folder;
  const stem = withoutArchiveSuffix(archiveName);
  if (!DATASET.test(top) && top !== stem && top !== stem.replace(SECOND_DOWNLOAD, '')) {
    note(
      `All its files are in ${quote(top)}, which the program got as a subfolder. To leave that out, pack its content.`,
    );
    return folder;
  }
  const files = new Map([...folder.files].map(([path, blob]) => [inside(path), blob]));
  return { name: top, folders: folder.folders.slice(1).map(inside), files };
}
