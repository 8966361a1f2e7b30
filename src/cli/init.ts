import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { quote } from '../common/errors.js';
import { EXAMPLE, STARTERS } from './starters.js';

export interface InitOptions {
  language: string;
  out?: string;
  base?: string;
}

/** Writes a process that works as it stands. It overwrites nothing. */
export async function initCommand(name: string, { language, out = name, base }: InitOptions): Promise<void> {
  const starter = Object.entries(STARTERS).find(([key]) => key === language.toLowerCase())?.[1];
  if (!starter)
    throw new Error(`--language: expected one of ${Object.keys(STARTERS).join(', ')}, found ${quote(language)}.`);
  if (!/^[a-z\d]+([._-][a-z\d]+)*$/i.test(name)) {
    throw new Error(
      `The name ${quote(name)} must also do for an image: use letters and digits, with single "-", "_" or "." between.`,
    );
  }
  if (base !== undefined && !/^\w[\w.\-/:@]*$/.test(base))
    throw new Error(`--base: expected an image name, found ${quote(base)}.`);
  const { script, keys } = starter;
  const imageId = name.toLowerCase();
  const step = script ? `COPY ${script.name} /opt/` : '# Install your program here.';
  const definition = { title: name, imageId, pool: { mode: 'sealed' }, exitValueHandler: 'errorIfNotZero', ...keys };
  const files: Record<string, string> = {
    [`${name}.json`]: `${JSON.stringify(definition, null, 2)}\n`,
    Dockerfile: `FROM ${base ?? starter.base}\n${step}\nWORKDIR /work\n`,
    'example.txt': EXAMPLE,
    ...(script && { [script.name]: script.text }),
  };
  const taken = Object.keys(files).find((file) => existsSync(join(out, file)));
  if (taken) throw new Error(`${join(out, taken)} exists already. Choose another folder with --out.`);
  await mkdir(out, { recursive: true });
  for (const [file, text] of Object.entries(files)) await writeFile(join(out, file), text, { flag: 'wx' });

  const folder = /^[\w./-]+$/.test(out) ? out : `'${out.replaceAll("'", "'\\''")}'`;
  console.log(`Wrote ${Object.keys(files).join(', ')} in ${out}. Next:\n`);
  console.log(
    `  docker build -t ${imageId} ${folder}\n  dockwps check --run ${folder}\n  dockwps serve --processes ${folder}`,
  );
}
