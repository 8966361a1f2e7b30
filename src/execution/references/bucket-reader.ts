import { addAbortSignal, Readable } from 'node:stream';
import { GetObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { quote } from '../../common/errors.js';
import { unlessAborted } from '../../common/promises.js';
import { s3Client } from '../../common/s3-client.js';
import type { S3Object } from './bucket-policy.js';
import type { Incoming } from './conversation.js';

/** Reads objects with the server's own credentials. */
export class BucketReader {
  private readonly client: S3Client;

  constructor(
    endpoint: string | undefined,
    private readonly silenceMs: number,
  ) {
    // The SDK's own timeout holds for each of its attempts, and ends with the headers.
    this.client = s3Client(endpoint, 0, { followRegionRedirects: !endpoint });
  }

  /** The object as an HTTP answer. Aborting `deadline` stops it, which a silent store does too. */
  async read(object: S3Object, url: URL, deadline: AbortController): Promise<Incoming> {
    const { signal } = deadline;
    signal.throwIfAborted();
    const silent = Object.assign(new Error('silence'), { code: 'S3_TIMEOUT' });
    const timer = setTimeout(() => deadline.abort(silent), this.silenceMs);
    signal.addEventListener('abort', () => clearTimeout(timer));
    const command = new GetObjectCommand({ Bucket: object.bucket, Key: object.key });
    const answer = await unlessAborted(this.client.send(command, { abortSignal: signal }), signal).catch(
      (error: unknown) => Promise.reject(explained(error, object)),
    );
    const source = addAbortSignal(signal, answer.Body as Readable).on('error', () => {});
    async function* chunks(): AsyncGenerator<Buffer> {
      for await (const chunk of source) {
        timer.refresh();
        yield chunk;
      }
      clearTimeout(timer);
    }
    const headers = {
      'content-type': answer.ContentType,
      'content-length': answer.ContentLength?.toString(),
      'content-encoding': answer.ContentEncoding,
      'content-disposition': answer.ContentDisposition,
    };
    return { url, statusCode: 200, headers, body: Readable.from(chunks(), { objectMode: false }) };
  }

  close(): void {
    this.client.destroy();
  }
}

/** The store's own words may name the server's account, so only its code is passed on. */
function explained(error: unknown, { bucket, key }: S3Object): unknown {
  const { name, $metadata } = error as Error & { $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode;
  if (name === 'CredentialsProviderError') return new Error('this server has no credentials for S3');
  if (name === 'NoSuchBucket') return new Error(`the store has no bucket ${quote(bucket)}`);
  if (status === 404) return new Error(`the bucket has no key ${quote(key)}`);
  if (status === 403) return new Error(`the store denies this server the key ${quote(key)} (${name})`);
  return status ? new Error(`the store answered HTTP ${status} (${name})`) : error;
}
