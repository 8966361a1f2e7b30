import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { FileBlob, MemoryBlob } from '../blob/blob.js';
import type { Scratch } from '../blob/scratch.js';
import { errorCode, ServiceError } from '../common/errors.js';
import { type Limits, tooLarge } from '../common/limits.js';
import { InputError } from '../execution/input-errors.js';
import { type InputValue, inline, type RequestedInput } from '../execution/request.js';
import { type Description, isDirectory } from '../process/description.js';
import { composed } from '../process/words.js';
import type { Input } from './api.js';
import { packFolder } from './local-folder.js';

const FORMS = 'a text, a number, a boolean, bytes, { file } or { href }';

/** An input that is given in this process: as a value, a URL, a file or a stream. */
export type LocalInput = [id: string, input: Input | { stream: AsyncIterable<Buffer> }];

export async function readInputs(
  given: LocalInput[],
  process: Description | undefined,
  scratch: Scratch,
  limits: Limits,
): Promise<RequestedInput[]> {
  const inputs: RequestedInput[] = [];
  for (const [id, input] of given) {
    const described = process?.input.find(({ title }) => title === composed(id));
    const value = await readValue([id, input], !!described && isDirectory(described), scratch, limits);
    // As with the operator's secrets, the line break that ends a file is no part of the secret in it.
    if (described?.secret && described.type === 'string' && typeof input === 'object' && value.kind === 'inline') {
      const end = /\r?\n$/.exec(String(await value.blob.slice(Math.max(0, value.blob.size - 2), 2)))?.[0] ?? '';
      value.blob = await scratch.collect(value.blob.chunks(0, value.blob.size - end.length));
    }
    inputs.push({ id, value });
  }
  return inputs;
}

async function readValue(
  [id, input]: LocalInput,
  takesFolder: boolean,
  scratch: Scratch,
  limits: Limits,
): Promise<InputValue> {
  const cap = { bytes: limits.maxInput, error: (): Error => tooLarge(`The input "${id}"`, limits, 'maxInput', id) };
  if (typeof input !== 'object') return inline('literal', new MemoryBlob(String(input)));
  if (input instanceof Uint8Array) return inline('bytes', new MemoryBlob(Buffer.from(input)));
  if (input && 'href' in input) return { kind: 'reference', href: input.href, method: 'GET', headers: [] };
  if (input && 'stream' in input) return inline('bytes', await scratch.collect(input.stream, cap));
  if (typeof input?.file !== 'string') throw new InputError('invalidParameter', id, `is invalid: expected ${FORMS}.`);
  try {
    const info = await stat(input.file);
    const fileName = basename(resolve(input.file));
    if (info.isDirectory() && !takesFolder)
      throw new InputError(
        'invalidParameter',
        id,
        `takes a file, but ${input.file} is a folder. Name a file in it; an input of the type "directory" takes a folder.`,
      );
    if (info.isDirectory()) return { ...inline('bytes', await scratch.collect(packFolder(input.file), cap)), fileName };
    if (!info.isFile()) return inline('bytes', await scratch.collect(createReadStream(input.file), cap));
    if (info.size > cap.bytes) throw cap.error();
    return { ...inline('bytes', new FileBlob(resolve(input.file), info.size)), fileName };
  } catch (error) {
    if (error instanceof ServiceError) throw error;
    const message = `The file ${input.file} for "${id}" cannot be read (${errorCode(error)}).`;
    throw new ServiceError('dataNotAccessible', message, id);
  }
}
