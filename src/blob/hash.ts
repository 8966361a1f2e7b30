import { createHash } from 'node:crypto';
import type { DataBlob } from './blob.js';

/** In hexadecimal digits. */
export async function sha256Of(blob: DataBlob): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of blob.chunks()) hash.update(chunk);
  return hash.digest('hex');
}
