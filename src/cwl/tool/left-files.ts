import { posix } from 'node:path';
import { DataError, quote } from '../../common/errors.js';
import { isWithin } from '../../common/paths.js';
import { MOST_IN_DIRECTORY } from '../../formats/modules/directory/folder.js';
import type { FolderMember } from '../../runtime/invocation.js';
import { byName, type Entry, folderOf, isFolder } from '../files/entries.js';
import { hasWildcards, matcherOf } from './wildcards.js';

const MOST_LINKS = 40;

/** What a tool has left in its output directory, and the inputs that its links may lead to. Nothing else is seen. */
export class LeftFiles {
  private readonly members = new Map<string, FolderMember>();
  private readonly names = new Map<string, string[]>();
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly outdir: string,
    members: FolderMember[],
    private readonly staged: Map<string, Entry>,
  ) {
    this.members.set(outdir, { name: '', isFolder: true });
    for (const member of members) this.put(member);
  }

  put(member: FolderMember): void {
    const path = posix.join(this.outdir, member.name);
    const parent = posix.dirname(path);
    if (!this.members.has(parent)) this.put({ name: posix.dirname(member.name), isFolder: true });
    if (!this.names.has(parent)) this.names.set(parent, []);
    if (!this.members.has(path)) this.names.get(parent)?.push(posix.basename(path));
    this.members.set(path, member);
    this.entries.clear();
  }

  /** Throws a DataError for a link that leads elsewhere, and for what is no plain file or folder. */
  entryAt(path: string, above: string[] = []): Entry | undefined {
    const real = this.realPath(path);
    const shownPath = quote(posix.relative(this.outdir, path));
    const member = this.members.get(real);
    if (!member) {
      const input = isWithin(real, this.outdir) ? undefined : this.staged.get(real);
      if (input || !this.members.get(posix.join(this.realPath(posix.dirname(path)), posix.basename(path)))?.link)
        return input;
      throw new DataError(`${shownPath} is a link to ${quote(real)}, which is neither an output nor an input`);
    }
    if (above.includes(real)) throw new DataError(`${shownPath} is a link to its own folder`);
    if (!member.blob && !member.isFolder) throw new DataError(`${shownPath} is not a plain file that can be read`);
    if (!this.entries.has(real)) {
      const inner = (name: string): [string, Entry] => [
        name,
        this.entryAt(`${real}/${name}`, [...above, real]) as Entry,
      ];
      const { blob, isExecutable } = member;
      this.entries.set(real, blob ? { blob, isExecutable } : folderOf((this.names.get(real) ?? []).map(inner)));
    }
    return this.entries.get(real);
  }

  /** The paths that match, in the order of their bytes. */
  glob(pattern: string): string[] {
    const absolute = posix.resolve(this.outdir, pattern);
    if (!isWithin(absolute, this.outdir))
      throw new DataError(`the glob ${quote(pattern)} leads out of the output directory`);
    let paths = [this.outdir];
    for (const part of posix.relative(this.outdir, absolute).split('/').filter(Boolean)) {
      const matches = hasWildcards(part) ? matcherOf(part) : undefined;
      let count = 0;
      paths = paths.flatMap((folder) => {
        const names = this.namesIn(folder);
        const matched = matches ? names.filter(matches) : [];
        count += matched.length;
        if (count > MOST_IN_DIRECTORY)
          throw new DataError(`the glob ${quote(pattern)} matches over ${MOST_IN_DIRECTORY} files`);
        // A name that was made from an input's may have brackets in it.
        return (matched.length ? matched : names.filter((name) => name === part)).map((name) => `${folder}/${name}`);
      });
    }
    const isWanted = (path: string): boolean => !pattern.endsWith('/') || isFolder(this.entryAt(path) as Entry);
    return paths.filter(isWanted).sort((one, other) => byName([one, 0], [other, 0]));
  }

  private namesIn(path: string): string[] {
    const real = this.realPath(path);
    const input = isWithin(real, this.outdir) ? undefined : this.staged.get(real);
    return this.names.get(real) ?? (input && isFolder(input) ? [...input.entries.keys()] : []);
  }

  private realPath(path: string): string {
    let [real, links] = ['/', 0];
    for (const rest = path.split('/'); rest.length; ) {
      const next = posix.join(real, rest.shift() as string);
      const link = this.members.get(next)?.link;
      if (link === undefined) real = next;
      else if (++links > MOST_LINKS)
        throw new DataError(`${quote(posix.relative(this.outdir, path))} is a link that leads back to itself`);
      else {
        real = posix.isAbsolute(link) ? '/' : real;
        rest.unshift(...link.split('/'));
      }
    }
    return real;
  }
}
