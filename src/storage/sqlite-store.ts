import { randomUUID } from 'node:crypto';
import Database from 'better-sqlite3';
import { errorCode } from '../common/errors.js';
import type { JobRow, JobStatus, JobStore } from './job-store.js';

/** Step N takes a store from version N to N + 1. A released step is never edited. */
const MIGRATIONS = [
  `CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
   CREATE TABLE jobs (
     id TEXT PRIMARY KEY, process TEXT NOT NULL, status TEXT NOT NULL,
     created INTEGER NOT NULL, updated INTEGER NOT NULL, started INTEGER, finished INTEGER, expires INTEGER,
     attempts INTEGER NOT NULL, percent INTEGER, message TEXT, details TEXT NOT NULL, result TEXT
   );
   CREATE TABLE requests (job TEXT PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, request TEXT NOT NULL);
   CREATE INDEX jobs_unfinished ON jobs (created) WHERE finished IS NULL;
   CREATE INDEX jobs_expiry ON jobs (expires) WHERE expires IS NOT NULL;`,
];

export class SqliteJobStore implements JobStore {
  readonly instance: string;
  private readonly db: Database.Database;
  private readonly statements = new Map<string, Database.Statement>();

  constructor(file: string) {
    this.db = new Database(file, { timeout: 1000 });
    try {
      // The lock lasts as long as the process, so it keeps a second server out and never goes stale.
      this.db.pragma('locking_mode = EXCLUSIVE');
      this.db.pragma('journal_mode = WAL');
      this.db.pragma('synchronous = FULL');
      this.db.pragma('foreign_keys = ON');
      this.db.transaction(() => this.migrate()).exclusive();
    } catch (error) {
      this.db.close();
      if (errorCode(error) !== 'SQLITE_BUSY') throw error;
      throw new Error(`Another server is using ${file}. Give each server its own --data folder.`);
    }
    this.instance = this.sql("SELECT value FROM meta WHERE key = 'instance'").pluck().get() as string;
  }

  async insert(row: JobRow, request: string | null): Promise<void> {
    const columns = Object.keys(row);
    this.db.transaction(() => {
      this.sql(`INSERT INTO jobs (${columns}) VALUES (${columns.map((name) => `@${name}`)})`).run(row);
      if (request !== null) this.sql('INSERT INTO requests VALUES (?, ?)').run(row.id, request);
    })();
  }

  async get(id: string): Promise<JobRow | undefined> {
    return this.sql('SELECT * FROM jobs WHERE id = ?').get(id) as JobRow | undefined;
  }

  async getRequest(id: string): Promise<string | undefined> {
    return this.sql('SELECT request FROM requests WHERE job = ?').pluck().get(id) as string | undefined;
  }

  async dropRequest(id: string): Promise<void> {
    this.sql('DELETE FROM requests WHERE job = ?').run(id);
  }

  async update(id: string, from: JobStatus[], changes: Partial<JobRow>): Promise<boolean> {
    const assignments = Object.keys(changes).map((name) => `${name} = @${name}`);
    const statement = this.sql(`UPDATE jobs SET ${assignments} WHERE id = ? AND status IN (${from.map(() => '?')})`);
    return statement.run(id, ...from, changes).changes > 0;
  }

  async unfinished(): Promise<JobRow[]> {
    return this.sql('SELECT * FROM jobs WHERE finished IS NULL ORDER BY created, rowid').all() as JobRow[];
  }

  async expired(now: number, limit: number): Promise<string[]> {
    return this.sql('SELECT id FROM jobs WHERE expires <= ? LIMIT ?').pluck().all(now, limit) as string[];
  }

  async delete(ids: string[]): Promise<void> {
    this.sql('DELETE FROM jobs WHERE id IN (SELECT value FROM json_each(?))').run(JSON.stringify(ids));
  }

  async close(): Promise<void> {
    this.db.close();
  }

  private sql(text: string): Database.Statement {
    const statement = this.statements.get(text) ?? this.db.prepare(text);
    this.statements.set(text, statement);
    return statement;
  }

  private migrate(): void {
    const version = this.db.pragma('user_version', { simple: true }) as number;
    if (version > MIGRATIONS.length) {
      throw new Error(`${this.db.name} was written by a newer dockwps (store version ${version}). Upgrade to open it.`);
    }
    for (const step of MIGRATIONS.slice(version)) this.db.exec(step);
    this.db.pragma(`user_version = ${MIGRATIONS.length}`);
    this.sql("INSERT OR IGNORE INTO meta VALUES ('instance', ?)").run(randomUUID());
  }
}
