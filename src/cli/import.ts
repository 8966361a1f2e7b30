import { mkdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DataError, errorCode } from '../common/errors.js';
import { type ImportResult, importDefinitions } from '../import/import.js';
import { withoutLogins } from '../import/secrets.js';

const LARGEST_FILE = 4 * 1024 * 1024;

/** Writes all of a file's definitions or none, and prints what was left behind. */
export async function importCommand(file: string, { image, out }: { image: string; out: string }): Promise<void> {
  const { format, files, notes, settings } = await read(file, image);
  const missing: ImportResult['files'] = [];
  for (const each of files) {
    const path = join(out, each.name);
    const existing = await readFile(path, 'utf8').catch(() => undefined);
    if (existing === undefined) missing.push(each);
    else if (existing !== each.text) {
      throw new Error(`${path} exists and differs, so nothing was written. Remove it, or choose another --out.`);
    }
  }
  try {
    await mkdir(out, { recursive: true });
    for (const { name, text } of missing) await writeFile(join(out, name), text, { flag: 'wx' });
  } catch (error) {
    throw errorCode(error) ? new Error(`The definitions cannot be written to ${out} (${errorCode(error)}).`) : error;
  }
  console.log(`${file} is ${format}.`);
  for (const each of files) console.log(`${missing.includes(each) ? 'Wrote' : 'Unchanged:'} ${join(out, each.name)}`);
  printList('Not carried over, or changed:', notes);
  printList('Suggested settings for "dockwps serve", by deployment:', settings);
}

async function read(file: string, image: string): Promise<ImportResult> {
  try {
    if ((await stat(file)).size > LARGEST_FILE) throw new DataError('it is larger than 4 MiB, which no description is');
    return await importDefinitions(await readFile(file), file, image);
  } catch (error) {
    if (error instanceof DataError) throw new Error(`${file} cannot be imported: ${withoutLogins(error.message)}`);
    throw errorCode(error) ? new Error(`${file} cannot be read (${errorCode(error)}).`) : error;
  }
}

function printList(heading: string, lines: string[]): void {
  if (lines.length) console.log(`\n${heading}\n${lines.map((line) => `  - ${line}`).join('\n')}`);
}
