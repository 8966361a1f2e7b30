import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import {
  CopyObjectCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  paginateListObjectsV2,
  type S3Client,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { DataBlob } from '../blob/blob.js';
import { errorCode, messageOf, StoreUnavailable } from '../common/errors.js';
import { fanOut } from '../common/fan-out.js';
import { s3Client } from '../common/s3-client.js';
import { BlobStore } from './blob-store.js';

const PART_BYTES = 8 * 1024 * 1024;
const MOST_PARTS = 10_000;
/** The most that a store copies by itself in one request. */
const LARGEST_COPY = 5 * 1000 ** 3;
const DELETES_AT_ONCE = 16;
const SILENCE_MS = 120_000;

/** Blobs in a bucket, under `prefix/job/`. */
export class S3Blobs extends BlobStore {
  private readonly client: S3Client;

  constructor(
    private readonly bucket: string,
    private readonly prefix: string,
    endpoint?: string,
  ) {
    super();
    this.client = s3Client(endpoint, SILENCE_MS);
  }

  async remove(jobId: string, keyPrefix?: string): Promise<void> {
    const keys = await this.list(`${this.prefix}${jobId}/${keyPrefix ? `${keyPrefix}/` : ''}`);
    const remove = (Key: string): Promise<unknown> =>
      this.client.send(new DeleteObjectCommand({ Bucket: this.bucket, Key }));
    await fanOut(keys, DELETES_AT_ONCE, remove).catch(refuse);
  }

  async jobIds(): Promise<string[]> {
    return (await this.list(this.prefix, '/')).map((folder) => folder.slice(this.prefix.length, -1));
  }

  override close(): void {
    this.client.destroy();
  }

  protected async write(jobId: string, names: Map<DataBlob, string>): Promise<void> {
    for (const [blob, name] of names) {
      const Key = `${this.prefix}${jobId}/${name}`;
      if (blob instanceof S3Blob && blob.client === this.client && blob.size <= LARGEST_COPY) {
        const CopySource = `${blob.place.Bucket}/${blob.place.Key}`.split('/').map(encodeURIComponent).join('/');
        await this.client.send(new CopyObjectCommand({ Bucket: this.bucket, Key, CopySource })).catch(refuse);
        continue;
      }
      const params = { Bucket: this.bucket, Key, Body: Readable.from(blob.chunks()) };
      const partSize = Math.max(PART_BYTES, Math.ceil(blob.size / MOST_PARTS));
      await new Upload({ client: this.client, params, partSize, queueSize: 2 }).done().catch(refuse);
    }
  }

  protected blobAt(jobId: string, name: string, size: number): DataBlob {
    return new S3Blob(this.client, { Bucket: this.bucket, Key: `${this.prefix}${jobId}/${name}` }, size);
  }

  /** The keys under a prefix or, with a delimiter, its folders. */
  private async list(Prefix: string, Delimiter?: string): Promise<string[]> {
    const names: (string | undefined)[] = [];
    try {
      for await (const page of paginateListObjectsV2(
        { client: this.client },
        { Bucket: this.bucket, Prefix, Delimiter },
      )) {
        names.push(
          ...((Delimiter ? page.CommonPrefixes?.map((each) => each.Prefix) : page.Contents?.map(({ Key }) => Key)) ??
            []),
        );
      }
    } catch (error) {
      refuse(error);
    }
    return names.filter((name) => name !== undefined);
  }
}

class S3Blob extends DataBlob {
  constructor(
    readonly client: S3Client,
    readonly place: { Bucket: string; Key: string },
    readonly size: number,
  ) {
    super();
  }

  async *chunks(start = 0, end = this.size): AsyncGenerator<Buffer> {
    if (start >= Math.min(end, this.size)) return;
    try {
      const { Body } = await this.client.send(
        new GetObjectCommand({ ...this.place, Range: `bytes=${start}-${Math.min(end, this.size) - 1}` }),
      );
      yield* Body as Readable;
    } catch (error) {
      refuse(error);
    }
  }

  bytes(): Promise<Buffer> {
    return buffer(this.chunks());
  }

  slice(start: number, length: number): Promise<Buffer> {
    return buffer(this.chunks(start, start + length));
  }
}

function refuse(error: unknown): never {
  const status = (error as { $metadata?: { httpStatusCode?: number } }).$metadata?.httpStatusCode ?? 0;
  const isOutage =
    status >= 500 ||
    /^E(CONN|PIPE|TIMEDOUT|NOTFOUND|AI_AGAIN|\w+UNREACH)/.test(errorCode(error) ?? '') ||
    (error as Error).name === 'TimeoutError';
  if (isOutage) throw new StoreUnavailable('The S3 store');
  throw new Error(`the S3 store said: ${messageOf(error)}`, { cause: error });
}
