import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { type BlobStore, LARGEST_INLINE } from './blob-store.js';

const CIPHER = 'aes-256-gcm';
/** Each key is used once, so the nonce need not differ. */
const NONCE = Buffer.alloc(12);

export const SECRETS_PREFIX = 'secrets';

interface Sealed {
  key: string;
  tag: string;
  blob: DataBlob;
}

/**
 * Stores a small value, whose blobs are in memory, so that it can be erased. A database keeps deleted rows in its logs and free pages, so the
 * record that this gives has only a key. The value is a blob of its own, encrypted with that key.
 */
export async function seal(
  blobs: BlobStore,
  jobId: string,
  value: unknown,
  keyPrefix = SECRETS_PREFIX,
): Promise<string> {
  const json = JSON.stringify(value, (_, part) =>
    part instanceof MemoryBlob ? { $base64: part.buffer.toString('base64') } : part,
  );
  const key = randomBytes(32);
  const cipher = createCipheriv(CIPHER, key, NONCE);
  // A smaller blob would be kept inside the record.
  const bytes = Buffer.concat([cipher.update(json.padEnd(LARGEST_INLINE + 1)), cipher.final()]);
  const sealed: Sealed = {
    key: key.toString('base64'),
    tag: cipher.getAuthTag().toString('base64'),
    blob: new MemoryBlob(bytes),
  };
  return blobs.store(jobId, keyPrefix, sealed);
}

export async function unseal<T>(blobs: BlobStore, jobId: string, record: string): Promise<T> {
  const { key, tag, blob } = blobs.load<Sealed>(jobId, record);
  const decipher = createDecipheriv(CIPHER, Buffer.from(key, 'base64'), NONCE).setAuthTag(Buffer.from(tag, 'base64'));
  return blobs.load(jobId, Buffer.concat([decipher.update(await blob.bytes()), decipher.final()]).toString());
}
