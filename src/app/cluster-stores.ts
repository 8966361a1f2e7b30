import { mkdir, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Logger } from '../common/log.js';
import { withTimeout } from '../common/promises.js';
import { ClusterDispatcher } from '../jobs/cluster/cluster-dispatcher.js';
import { Queues } from '../jobs/cluster/queues.js';
import { WorkerRegistry } from '../jobs/cluster/worker-registry.js';
import { isDeadCommand, oneOffInstance } from '../runtime/instance.js';
import { PostgresJournal } from '../storage/postgres/postgres-journal.js';
import { Session } from '../storage/postgres/session.js';
import { type ClusterSettings, openClusterStorage } from './cluster-storage.js';
import type { Stores } from './stores.js';

const FOLDER_PREFIX = 'dockwps-node-';
const CLOSE_MS = 3000;

export async function openClusterStores(settings: ClusterSettings, log: Logger): Promise<Stores> {
  const storage = await openClusterStorage(settings, log);
  const { database, store, blobs } = storage;
  const session = new Session(database.config, log, settings.name);
  const registry = new WorkerRegistry(database);
  if (settings.name)
    await registry
      .claimName(session.name, settings.name)
      .catch((error: unknown) => storage.close().then(() => Promise.reject(error)));
  const instance = settings.name ? `${store.instance}:${settings.name}` : oneOffInstance();
  const ownFolder = await makeOwnFolder(settings.localData ?? tmpdir(), instance);
  const queues = new Queues(settings.database, log);
  return {
    ...{ instance, ownFolder, store, blobs, announcements: session },
    journalOf: (jobId) => new PostgresJournal(database, blobs, jobId),
    dispatcherFor: (dependencies) =>
      new ClusterDispatcher({ ...dependencies, settings, store, session, queues, registry }),
    async close(): Promise<void> {
      await withTimeout(CLOSE_MS, Promise.allSettled([session.close(), queues.close(), storage.close()]));
      if (!settings.name) await rm(ownFolder, { recursive: true, force: true });
    },
  };
}

/** Also removes the folders of nameless nodes that have died on this machine. */
async function makeOwnFolder(parent: string, instance: string): Promise<string> {
  const folder = join(parent, FOLDER_PREFIX + instance.replaceAll(':', '+'));
  await mkdir(folder, { recursive: true, mode: 0o700 });
  for (const name of await readdir(parent)) {
    if (!name.startsWith(FOLDER_PREFIX) || !isDeadCommand(name.slice(FOLDER_PREFIX.length).replaceAll('+', ':')))
      continue;
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => {});
  }
  return folder;
}
