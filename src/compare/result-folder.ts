import { mkdir, rename, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Chunks } from '../common/text.js';

/** Gives each name a file name of its own, which holds nothing that a path or a shell would trip over. */
export function fileNames(names: string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    const stem =
      name
        .replace(/[^\w.]+/g, '_')
        .replace(/^\./, '_')
        .slice(0, 80) || '_';
    let unique = stem;
    for (let count = 2; taken.has(unique.toLowerCase()); count++) unique = `${stem}_${count}`;
    taken.add(unique.toLowerCase());
    return unique;
  });
}

/** The folder that results.xml and the files that it names go to. */
export class ResultFolder {
  private lastMade?: string;

  constructor(readonly path: string) {}

  async write(
    name: string,
    content: Chunks | Iterable<string> | AsyncIterable<string | Buffer> | string,
  ): Promise<string> {
    const file = join(this.path, name);
    if (dirname(file) !== this.lastMade) await mkdir(dirname(file), { recursive: true });
    this.lastMade = dirname(file);
    await writeFile(file, content);
    return name;
  }

  /** For a file that must appear whole, or whose content may be read from the file that it replaces. */
  async replace(name: string, content: Chunks | AsyncIterable<string | Buffer>): Promise<void> {
    await rename(join(this.path, await this.write(`${name}.new`, content)), join(this.path, name));
  }
}
