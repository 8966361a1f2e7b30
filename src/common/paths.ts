/** Whether a POSIX path is the folder itself, or lies under it. */
export function isWithin(path: string, folder: string): boolean {
  return `${path}/`.startsWith(`${folder.replace(/\/$/, '')}/`);
}

/** Those of the folders that lie under no other, each once. */
export function outermost(folders: Iterable<string>): string[] {
  const all = [...new Set(folders)];
  return all.filter((path) => !all.some((other) => other !== path && isWithin(path, other)));
}

/** Of the mounts that hold the path, the one that is nearest to it. */
export function mountAt<T extends { target: string }>(path: string, mounts: T[]): T | undefined {
  return mounts.filter(({ target }) => isWithin(path, target)).sort((a, b) => b.target.length - a.target.length)[0];
}
