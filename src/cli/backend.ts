import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from '../common/log.js';
import type { Executor } from '../execution/executor.js';
import type { Dispatcher } from '../jobs/dispatcher.js';
import { LocalDispatcher } from '../jobs/local-dispatcher.js';
import type { RunnerParts } from '../jobs/stored-runner.js';
import type { Definition } from '../process/definition.js';
import type { BlobStore } from '../storage/blob-store.js';
import { JobFiles } from '../storage/job-files.js';
import type { JobStore } from '../storage/job-store.js';
import { FolderJournal, type Journal } from '../storage/journal.js';
import { SqliteJobStore } from '../storage/sqlite-store.js';
import type { Settings } from './setting-table.js';

/** Where jobs are kept and queued: in this process and its data folder, or in a cluster's database. */
export interface Backend {
  /** Names this node's containers. */
  instance: string;
  /** For scratch files and the cache, which no other node may share. */
  ownFolder: string;
  store: JobStore;
  blobs: BlobStore;
  journalOf<Entry>(jobId: string): Journal<Entry>;
  dispatcherFor(parts: RunnerParts & { settings: Settings }, executor: Executor): Dispatcher;
  /** The image in which the process runs, where that need not be this node's. */
  imageOf?(definition: Definition): Promise<string>;
  close(): Promise<void>;
}

/** The cluster's libraries are loaded only for a cluster. */
export async function openBackend(settings: Settings, log: Logger): Promise<Backend> {
  const { data, database, concurrency, s3 } = settings;
  if (database) return (await import('./cluster-backend.js')).openClusterBackend({ ...settings, database }, log);
  if (concurrency === 0 || s3)
    throw new Error(`${s3 ? '--s3' : '--concurrency 0'} is for a cluster, so it needs --database.`);
  await mkdir(data, { recursive: true });
  const store = new SqliteJobStore(join(data, 'jobs.sqlite'));
  return {
    instance: store.instance,
    ownFolder: data,
    store,
    blobs: new JobFiles(join(data, 'jobs')),
    journalOf: (jobId) => new FolderJournal(join(data, 'jobs', jobId, 'journal')),
    dispatcherFor: (parts) => new LocalDispatcher(parts),
    close: () => store.close(),
  };
}
