import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from '../common/log.js';
import { JobFiles } from '../storage/job-files.js';
import type { JobRow } from '../storage/job-store.js';
import { SECRETS_PREFIX } from '../storage/sealed.js';
import { SqliteJobStore } from '../storage/sqlite-store.js';
import { type ClusterStorage, openClusterStorage } from './cluster-storage.js';
import type { Settings } from './setting-table.js';

/** Copies an embedded store's jobs into the cluster's. It leaves the source as it is, and can be run again. */
export async function migrateStore(
  from: string,
  { database, ...settings }: Settings,
  log: Logger,
  onEnd: (counts: { moved: number; known: number }) => void,
): Promise<void> {
  const file = join(from, 'jobs.sqlite');
  if (!database) throw new Error('Name the cluster with --database.');
  if (!existsSync(file)) throw new Error(`There is no store in ${from}: it has no jobs.sqlite.`);
  const source = { store: new SqliteJobStore(file, { keepsVersion: true }), blobs: new JobFiles(join(from, 'jobs')) };
  const target = await openClusterStorage({ ...settings, database }, log);
  const counts = { moved: 0, known: 0 };
  const copy = async (row: JobRow): Promise<void> => {
    const isKnown = await target.store.get(row.id);
    if (!isKnown) await copyJob(row, source, target);
    if (!row.parent) counts[isKnown ? 'known' : 'moved']++;
    for (const child of await source.store.childrenOf(row.id))
      if (child.finished && (row.finished || child.status !== 'dismissed')) await copy(child);
  };
  try {
    await copyDeployments(source.store, target);
    for await (const row of source.store.all()) if (!row.parent) await copy(row);
  } finally {
    onEnd(counts);
    await Promise.all([source.store.close(), target.close()]);
  }
}

/** Jobs name the revisions that they were accepted for, so these must keep their numbers. */
async function copyDeployments(source: SqliteJobStore, { store }: ClusterStorage): Promise<void> {
  const known = new Map((await store.deploymentsAfter(0)).map((row) => [row.revision, row]));
  const rows = await source.deploymentsAfter(0);
  if (
    rows.some(
      ({ revision, id, created }) =>
        known.has(revision) && (known.get(revision)?.id !== id || known.get(revision)?.created !== created),
    )
  )
    throw new Error('The store has deployed processes, so it can move only into a cluster that has none of its own.');
  for (const row of rows) await store.addDeployment(row);
}

/** An unfinished job gets into its queue by the cluster's reconciler. */
async function copyJob(
  row: JobRow,
  source: { store: SqliteJobStore; blobs: JobFiles },
  target: ClusterStorage,
): Promise<void> {
  const { id } = row;
  const copy = async (keyPrefix: string, json?: string | null): Promise<string | null> =>
    json ? target.blobs.store(id, keyPrefix, source.blobs.load(id, json)) : null;
  const request = await copy('request', await source.store.getText('request', id));
  const secrets = await copy(SECRETS_PREFIX, await source.store.getText('secrets', id));
  const result = await copy('result', row.result);
  const status = row.status === 'running' ? 'accepted' : row.status;
  await target.store.insert(
    { ...row, status, result },
    { request, secrets, log: (await source.store.getText('log', id)) ?? null },
  );
}
