import { join } from 'node:path';
import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { errorCode, messageOf } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { JOBS_FOLDER_START, s3Place } from '../common/s3-job-data.js';
import { type BlobStore, LARGEST_INLINE } from '../storage/blob-store.js';
import { JobFiles } from '../storage/job-files.js';
import { Database } from '../storage/postgres/database.js';
import { agreeOn, PostgresJobStore } from '../storage/postgres/postgres-store.js';
import type { Settings } from './setting-table.js';

const MARKER = 'marker';

export type ClusterSettings = Settings & { database: string };

export interface ClusterStorage {
  database: Database;
  store: PostgresJobStore;
  blobs: BlobStore;
  close(): Promise<void>;
}

export async function openClusterStorage(settings: ClusterSettings, log: Logger): Promise<ClusterStorage> {
  const database = new Database(settings.database, log);
  let blobs: BlobStore | undefined;
  const close = async (): Promise<void> => {
    blobs?.close();
    await database.close();
  };
  try {
    const store = await PostgresJobStore.open(database);
    // Named for the database, so that one cluster never takes the blobs of another for orphans.
    blobs = await openBlobs(settings, JOBS_FOLDER_START + store.instance);
    await checkShared(database, blobs, settings.s3 ? '--s3' : '--data');
    return { database, store, blobs, close };
  } catch (error) {
    await close();
    throw error;
  }
}

async function openBlobs({ data, s3, s3Endpoint }: Settings, name: string): Promise<BlobStore> {
  if (!s3) return new JobFiles(join(data, name));
  const { bucket, folders } = s3Place(s3);
  const { S3Blobs } = await import('../storage/s3-blobs.js');
  return new S3Blobs(bucket, `${[...folders, name].join('/')}/`, s3Endpoint);
}

/** All nodes must use the same blob store, so the first leaves a marker there that the others must find. */
async function checkShared(database: Database, blobs: BlobStore, flag: string): Promise<void> {
  const write = (): Promise<string> =>
    blobs.store(MARKER, MARKER, new MemoryBlob(Buffer.alloc(LARGEST_INLINE + 1))).catch((error: unknown) => {
      throw new Error(`${flag} cannot be written to: ${messageOf(error)}`);
    });
  await blobs
    .load<DataBlob>(MARKER, await agreeOn(database, MARKER, write))
    .slice(0, 1)
    .catch((error: unknown) => {
      if (errorCode(error) === 'serverBusy') throw error;
      throw new Error(
        `${flag} is not where this cluster keeps its data. All nodes need the same folder, or the same bucket (${messageOf(error)}).`,
      );
    });
}
