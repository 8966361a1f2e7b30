import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { JournalOf } from '../jobs/batch.js';
import type { Dispatcher, DispatcherDependencies } from '../jobs/dispatcher.js';
import { LocalDispatcher } from '../jobs/local-dispatcher.js';
import { oneOffInstance } from '../runtime/instance.js';
import type { BlobStore } from '../storage/blob-store.js';
import { JobFiles } from '../storage/job-files.js';
import type { JobStore } from '../storage/job-store.js';
import { FolderJournal } from '../storage/journal.js';
import { SqliteJobStore } from '../storage/sqlite-store.js';
import type { Settings } from './setting-table.js';

/** Where jobs are kept and queued: in this process and a folder, or in a cluster's database. */
export interface Stores {
  /** Names this node's containers. */
  instance: string;
  /** For scratch files and the cache, which no other node may share. */
  ownFolder: string;
  store: JobStore;
  blobs: BlobStore;
  journalOf: JournalOf;
  /** How the nodes of a cluster tell each other that a process was described or deployed. */
  announcements?: {
    announceDescribed(process: string): void;
    announceDeployed(): void;
    on(event: 'described', listener: (process: string) => void): unknown;
    on(event: 'deployed' | 'connected', listener: () => void): unknown;
  };
  dispatcherFor(dependencies: DispatcherDependencies): Dispatcher;
  close(): Promise<void>;
}

export async function openLocalStores({ data, concurrency, s3 }: Settings): Promise<Stores> {
  if (concurrency === 0 || s3)
    throw new Error(`${s3 ? '--s3' : '--concurrency 0'} is for a cluster, so it needs --database.`);
  await mkdir(data, { recursive: true });
  return localStores(data, join(data, 'jobs.sqlite'));
}

/** For a runner, which leaves nothing behind. */
export async function openTemporaryStores(): Promise<Stores> {
  const folder = await mkdtemp(join(tmpdir(), 'dockwps-'));
  const stores = localStores(folder, ':memory:');
  const close = (): Promise<void> => stores.close().then(() => rm(folder, { recursive: true, force: true }));
  return { ...stores, instance: oneOffInstance(), close };
}

function localStores(folder: string, file: string): Stores {
  const store = new SqliteJobStore(file);
  return {
    instance: store.instance,
    ownFolder: folder,
    store,
    blobs: new JobFiles(join(folder, 'jobs')),
    journalOf: (jobId) => new FolderJournal(join(folder, 'jobs', jobId, 'journal')),
    dispatcherFor: (dependencies) => new LocalDispatcher(dependencies),
    close: () => store.close(),
  };
}
