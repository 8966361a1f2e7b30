import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, Unavailable } from '../../common/errors.js';
import { decodeText } from '../../common/text.js';

export interface SecretSettings {
  /** The folder with a file for each secret. */
  secrets?: string;
}

/** The secret's file, or else the server's variable of its name. `key` is where the definition asks for it. */
export async function readSecret(name: string, key: string, { secrets: folder }: SecretSettings): Promise<string> {
  const unusable = (reason: string): Unavailable => new Unavailable(key, `The secret "${name}" ${reason}.`);
  const fromFile = (path: string): Promise<string | undefined> =>
    readFile(path)
      // An editor or `echo` ends the file with a line break, which is no part of the secret.
      .then((bytes) => decodeText(bytes).replace(/\r?\n$/, ''))
      .catch((error: unknown) => {
        if (errorCode(error) === 'ENOENT') return undefined;
        throw unusable(`cannot be read from its file (${errorCode(error) ?? 'it is not UTF-8 text'})`);
      });
  const value = (folder && (await fromFile(join(folder, name)))) ?? process.env[name];
  if (value === undefined)
    throw unusable('is not set. Put it in a file of that name in the --secrets folder, or in a variable of the server');
  if (value.trim() === '') throw unusable('is empty');
  if (value.includes('\0')) throw unusable('has a NUL character, which a variable cannot hold');
  return value;
}
