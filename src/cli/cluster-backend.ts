import { mkdir, readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ServiceError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { atMost } from '../common/promises.js';
import { ClusterDispatcher } from '../jobs/cluster/cluster-dispatcher.js';
import { Queues } from '../jobs/cluster/queues.js';
import { noWorkerFor, Roster } from '../jobs/cluster/roster.js';
import { isDeadCommand, oneOffInstance } from '../runtime/engine/reaper.js';
import { PostgresJournal } from '../storage/postgres/postgres-journal.js';
import { Session } from '../storage/postgres/session.js';
import type { Backend } from './backend.js';
import { type ClusterSettings, openClusterStorage } from './cluster-storage.js';

const FOLDER_PREFIX = 'dockwps-node-';
const CLOSE_MS = 3000;

export async function openClusterBackend(settings: ClusterSettings, log: Logger): Promise<Backend> {
  const storage = await openClusterStorage(settings, log);
  const { database, store, blobs } = storage;
  const instance = settings.name ? `${store.instance}:${settings.name}` : oneOffInstance();
  const ownFolder = await makeOwnFolder(settings.localData ?? tmpdir(), instance);
  const queues = new Queues(settings.database, log);
  const session = new Session(database.config, log);
  const roster = new Roster(database);
  return {
    ...{ instance, ownFolder, store, blobs },
    journalOf: (jobId) => new PostgresJournal(database, blobs, jobId),
    dispatcherFor: (parts, executor) =>
      new ClusterDispatcher({
        ...{ ...parts, store, session, queues, roster },
        guarded: (work) => database.guarded(work),
        imageOf: (definition) => executor.imageOf(definition),
      }),
    imageOf: async ({ title }) =>
      (await roster.imageOf(title)) ?? Promise.reject(new ServiceError('processUnavailable', noWorkerFor(title))),
    async close(): Promise<void> {
      await atMost(CLOSE_MS, Promise.allSettled([session.close(), queues.close(), storage.close()]));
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
