import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createLogger } from '../common/log.js';
import { JobFiles } from '../storage/job-files.js';
import type { JobRow } from '../storage/job-store.js';
import { SqliteJobStore } from '../storage/sqlite-store.js';
import { type ClusterStorage, openClusterStorage } from './cluster-storage.js';
import type { Settings } from './setting-table.js';

/** Copies an embedded store's jobs into the cluster's. It leaves the source as it is, and can be run again. */
export async function migrateCommand(from: string, { database, ...settings }: Settings): Promise<void> {
  const file = join(from, 'jobs.sqlite');
  if (!database) throw new Error('Name the cluster with --database.');
  if (!existsSync(file)) throw new Error(`There is no store in ${from}: it has no jobs.sqlite.`);
  const source = { store: new SqliteJobStore(file), blobs: new JobFiles(join(from, 'jobs')) };
  const target = await openClusterStorage({ ...settings, database }, createLogger(settings.logLevel ?? 'error'));
  const counts = { moved: 0, known: 0 };
  try {
    for await (const row of source.store.all()) {
      if (await target.store.get(row.id)) counts.known++;
      else await copyJob(row, source, target).then(() => counts.moved++);
    }
  } finally {
    console.log(`Moved ${counts.moved} jobs; ${counts.known} were there already.`);
    await Promise.all([source.store.close(), target.close()]);
  }
}

/** An unfinished job gets into its queue by the cluster's upkeep. */
async function copyJob(
  row: JobRow,
  source: { store: SqliteJobStore; blobs: JobFiles },
  target: ClusterStorage,
): Promise<void> {
  const { id } = row;
  const copy = async (shelf: string, json?: string | null): Promise<string | null> =>
    json ? target.blobs.store(id, shelf, source.blobs.load(id, json)) : null;
  const request = await copy('request', await source.store.getText('request', id));
  const result = await copy('result', row.result);
  const status = row.status === 'running' ? 'accepted' : row.status;
  await target.store.insert(
    { ...row, status, result },
    { request, log: (await source.store.getText('log', id)) ?? null },
  );
}
