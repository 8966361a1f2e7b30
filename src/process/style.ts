import { readFile } from 'node:fs/promises';
import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { DataError, errorCode, Unavailable } from '../common/errors.js';
import { spatialKindOf } from '../formats/format.js';
import { readSld } from '../formats/sld.js';
import type { OutputDescription } from './description.js';
import { offersMap, ownFormat } from './offers.js';

const LARGEST_STYLE = 1024 * 1024;

/** An output's SLD. Throws `processUnavailable` unless it can draw that output. */
export async function loadStyle(output: OutputDescription): Promise<DataBlob | undefined> {
  const path = offersMap(output) ? output.style : undefined;
  if (!path) return undefined;
  try {
    const blob = new MemoryBlob(await readFile(path));
    if (blob.size > LARGEST_STYLE) throw new DataError('it is larger than 1 MiB');
    const kind = spatialKindOf(ownFormat(output)) ?? 'vector';
    if (!(await readSld(blob))[kind]) throw new DataError(`it has no symbolizer for ${kind} data`);
    return blob;
  } catch (error) {
    if (!(error instanceof DataError) && !errorCode(error)) throw error;
    const reason = error instanceof DataError ? error.message : `it cannot be read (${errorCode(error)})`;
    throw new Unavailable('style', `The style of "${output.title}" cannot be used: ${reason}.`, `It is ${path}.`);
  }
}
