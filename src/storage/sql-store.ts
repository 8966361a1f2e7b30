import type { Condition, DeploymentRow, JobFilter, JobRow, JobStore, JobTexts } from './job-store.js';

export type Value = string | number | null;
/** Text with a "?" for each value. */
export type Statement = [text: string, ...values: Value[]];

const marks = (values: unknown[]): string => values.map(() => '?').join(', ') || 'NULL';

/** The job store in the SQL that SQLite and PostgreSQL have in common. */
export abstract class SqlJobStore implements JobStore {
  abstract readonly instance: string;

  async getNote(key: string): Promise<string | undefined> {
    return (await this.select<{ value: string }>(['SELECT value FROM meta WHERE key = ?', key]))[0]?.value;
  }

  async setNote(key: string, value: string): Promise<void> {
    const text = 'INSERT INTO meta VALUES (?, ?) ON CONFLICT (key) DO UPDATE SET value = excluded.value';
    await this.change([text, key, value], []);
  }

  deploymentsAfter(revision: number): Promise<DeploymentRow[]> {
    return this.select(['SELECT * FROM deployments WHERE revision > ? ORDER BY revision', revision]);
  }

  addDeployment(row: DeploymentRow): Promise<boolean> {
    const values = Object.values(row);
    return this.change(
      [`INSERT INTO deployments (${Object.keys(row)}) VALUES (${marks(values)}) ON CONFLICT DO NOTHING`, ...values],
      [],
    );
  }

  async oldestUnfinished(): Promise<number | undefined> {
    return (
      (
        await this.select<{ created: number | null }>([
          'SELECT min(created) AS created FROM jobs WHERE finished IS NULL',
        ])
      )[0]?.created ?? undefined
    );
  }

  async deleteDeployments(revisions: number[]): Promise<void> {
    await this.change([`DELETE FROM deployments WHERE revision IN (${marks(revisions)})`, ...revisions], []);
  }

  async insert(row: JobRow, texts: JobTexts): Promise<void> {
    const values = Object.values(row);
    await this.change(
      [`INSERT INTO jobs (${Object.keys(row)}) VALUES (${marks(values)})`, ...values],
      textStatements(row.id, Object.fromEntries(Object.entries(texts).filter(([, content]) => content !== null))),
    );
  }

  async get(id: string): Promise<JobRow | undefined> {
    return (await this.select<JobRow>(['SELECT * FROM jobs WHERE id = ?', id]))[0];
  }

  async getText(kind: keyof JobTexts, id: string): Promise<string | undefined> {
    const text = 'SELECT content FROM texts WHERE job = ? AND kind = ?';
    return (await this.select<{ content: string }>([text, id, kind]))[0]?.content;
  }

  update(id: string, condition: Condition, changes: Partial<JobRow>, texts = {}): Promise<boolean> {
    const { statuses, attempts = null, updated = null, keptAt = null } = condition;
    const assignments = Object.keys(changes).map((name) => `${name} = ?`);
    const text = `UPDATE jobs SET ${assignments} WHERE id = ? AND status IN (${marks(statuses)}) AND attempts = COALESCE(?, attempts)
      AND updated = COALESCE(?, updated) AND COALESCE(expires > ?, TRUE)`;
    const values = [...Object.values(changes), id, ...statuses, attempts, updated, keptAt];
    return this.change([text, ...values], textStatements(id, texts));
  }

  list(filter: JobFilter, now: number): Promise<JobRow[]> {
    const { owner, statuses, processes, createdFrom, createdTo, minDuration, maxDuration, after } = filter;
    const duration = 'COALESCE(finished, ?) - started';
    const candidates: [string, ...(Value | undefined)[]][] = [
      owner === undefined ? ['owner IS NULL'] : ['owner = ?', owner],
      ['parent IS NULL'],
      ['(expires IS NULL OR expires > ?)', now],
      [`status IN (${marks(statuses)})`, ...statuses],
      [`process IN (${marks(processes ?? [])})`, ...(processes ?? [undefined])],
      ['created >= ?', createdFrom],
      ['created <= ?', createdTo],
      [`${duration} >= ?`, now, minDuration],
      [`${duration} <= ?`, now, maxDuration],
      ['(created, id) < (?, ?)', after?.created, after?.id],
    ];
    const conditions = candidates.filter((condition): condition is Statement => !condition.includes(undefined));
    const text = `SELECT * FROM jobs WHERE ${conditions.map(([part]) => part).join(' AND ')} ORDER BY created DESC, id DESC LIMIT ?`;
    return this.select([text, ...conditions.flatMap(([, ...values]) => values), filter.limit]);
  }

  unfinished(queue?: string): Promise<JobRow[]> {
    const text =
      "SELECT * FROM jobs WHERE finished IS NULL AND status <> 'created' AND queue = COALESCE(?, queue) ORDER BY created";
    return this.select([text, queue ?? null]);
  }

  childrenOf(id: string): Promise<JobRow[]> {
    return this.select(['SELECT * FROM jobs WHERE parent = ? ORDER BY created', id]);
  }

  async expired(now: number, limit: number): Promise<string[]> {
    const rows = await this.select<{ id: string }>(['SELECT id FROM jobs WHERE expires <= ? LIMIT ?', now, limit]);
    return rows.map(({ id }) => id);
  }

  async delete(ids: string[]): Promise<void> {
    await this.change([`DELETE FROM jobs WHERE id IN (${marks(ids)})`, ...ids], []);
  }

  /** Every job, a page at a time. */
  async *all(): AsyncGenerator<JobRow> {
    for (let last: string | undefined = ''; last !== undefined; ) {
      const page: JobRow[] = await this.select(['SELECT * FROM jobs WHERE id > ? ORDER BY id LIMIT 200', last]);
      yield* page;
      last = page.at(-1)?.id;
    }
  }

  abstract close(): Promise<void>;
  protected abstract select<Row>(statement: Statement): Promise<Row[]>;
  /** Runs `first` and, only if that changed a row, the rest, all in one transaction. Says whether it did. */
  protected abstract change(first: Statement, rest: Statement[]): Promise<boolean>;
}

function textStatements(id: string, texts: JobTexts): Statement[] {
  const remove = 'DELETE FROM texts WHERE job = ? AND kind = ?';
  const write = 'INSERT INTO texts VALUES (?, ?, ?) ON CONFLICT (job, kind) DO UPDATE SET content = excluded.content';
  return Object.entries(texts).map(([kind, text]) => (text === null ? [remove, id, kind] : [write, id, kind, text]));
}

/** The one at index N takes a store from version N to N + 1. A released one is never edited. */
export const MIGRATIONS = [
  `CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
   CREATE TABLE jobs (
     id TEXT PRIMARY KEY, process TEXT NOT NULL, owner TEXT, status TEXT NOT NULL,
     created BIGINT NOT NULL, updated BIGINT NOT NULL, started BIGINT, finished BIGINT, expires BIGINT,
     attempts INTEGER NOT NULL, queue TEXT NOT NULL, turn TEXT NOT NULL, rank INTEGER,
     percent INTEGER, message TEXT, details TEXT NOT NULL, result TEXT
   );
   CREATE TABLE texts (
     job TEXT NOT NULL REFERENCES jobs ON DELETE CASCADE, kind TEXT NOT NULL, content TEXT NOT NULL,
     PRIMARY KEY (job, kind)
   );
   CREATE INDEX jobs_unfinished ON jobs (created) WHERE finished IS NULL;
   CREATE INDEX jobs_expiry ON jobs (expires) WHERE expires IS NOT NULL;
   CREATE INDEX jobs_by_owner ON jobs (owner, created, id);`,
  `ALTER TABLE jobs ADD COLUMN parent TEXT REFERENCES jobs ON DELETE CASCADE;
   CREATE INDEX jobs_by_parent ON jobs (parent) WHERE parent IS NOT NULL;`,
  `CREATE TABLE deployments (
     revision INTEGER PRIMARY KEY, id TEXT NOT NULL, owner TEXT, created BIGINT NOT NULL,
     base_url TEXT NOT NULL, media_type TEXT NOT NULL, body TEXT, resources TEXT
   );`,
];

export function newerStore(name: string, version: number): Error {
  return new Error(`${name} was written by a newer dockwps (store version ${version}). Upgrade to open it.`);
}
