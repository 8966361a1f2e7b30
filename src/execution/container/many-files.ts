import { posix } from 'node:path';
import type { DataBlob } from '../../blob/blob.js';
import { quote } from '../../common/errors.js';
import type { Note } from '../../formats/problems.js';
import type { FolderMember } from '../../runtime/invocation.js';

const MOST_LINKS = 8;

/** The files of a folder, sorted by name. A link counts as a file only if it leads to another member. */
export function filesOf(members: FolderMember[], note: Note): Map<string, DataBlob> {
  const byName = new Map(members.map((member) => [member.name, member]));
  const follow = (member: FolderMember | undefined, links: number): DataBlob | undefined => {
    if (member?.link === undefined || posix.isAbsolute(member.link) || links === MOST_LINKS) return member?.blob;
    return follow(byName.get(posix.join(posix.dirname(member.name), member.link)), links + 1);
  };
  const files = new Map<string, DataBlob>();
  for (const member of members.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
    if (member.isFolder) continue;
    const blob = follow(member, 0);
    if (blob) files.set(member.name, blob);
    else {
      const what = member.link ? 'a link that leads to no file of this output' : 'not a plain file';
      note(`${quote(member.name)} was left out: it is ${what}.`);
    }
  }
  return files;
}

/** Those that no member's name shows. */
export function emptyFoldersOf(members: FolderMember[]): string[] {
  const parents = new Set(members.map(({ name }) => posix.dirname(name)));
  return members.flatMap(({ name, isFolder }) => (isFolder && !parents.has(name) ? [name] : [])).sort();
}
