import { randomUUID } from 'node:crypto';
import { MIGRATIONS, newerStore, SqlJobStore, type Statement } from '../sql-store.js';
import type { Database } from './database.js';

export const ENDED_CHANNEL = 'dockwps_ended';

/** What a cluster adds to the migration of the same number. A trigger announces an end, so no crash can come between the two. */
const CLUSTER_MIGRATIONS = [
  `CREATE TABLE workers (session TEXT PRIMARY KEY, offers TEXT NOT NULL);
   CREATE TABLE journal (
     job TEXT NOT NULL REFERENCES jobs ON DELETE CASCADE, position BIGSERIAL, entry TEXT NOT NULL,
     PRIMARY KEY (job, position)
   );
   CREATE FUNCTION announce_end() RETURNS trigger LANGUAGE plpgsql AS $$
     BEGIN PERFORM pg_notify('${ENDED_CHANNEL}', NEW.id || ' ' || NEW.status); RETURN NULL; END $$;
   CREATE TRIGGER jobs_ended AFTER UPDATE OF finished ON jobs FOR EACH ROW EXECUTE FUNCTION announce_end()`,
];

/** The unfinished jobs, and among them those of one caller. */
export interface Backlog {
  waiting: number;
  running: number;
  /** Those that wait and are no job's children, which are what --max-queue limits. */
  admitted: number;
  lowestRank: number | null;
  ownWaiting: number;
  ownHighestRank: number | null;
}

export class PostgresJobStore extends SqlJobStore {
  private constructor(
    private readonly database: Database,
    readonly instance: string,
  ) {
    super();
  }

  static async open(database: Database): Promise<PostgresJobStore> {
    const version = await database.migrate(
      MIGRATIONS.map((migration, index) => `${migration}\n${CLUSTER_MIGRATIONS[index] ?? ''}`),
    );
    if (version > MIGRATIONS.length) throw newerStore('The database', version);
    return new PostgresJobStore(database, await agreeOn(database, 'instance', async () => randomUUID()));
  }

  async backlog(fairnessKey = ''): Promise<Backlog> {
    const text = `SELECT count(*) FILTER (WHERE status = 'accepted') AS waiting, count(*) FILTER (WHERE status = 'running') AS running,
      count(*) FILTER (WHERE status = 'accepted' AND parent IS NULL) AS admitted,
      min(rank) FILTER (WHERE status = 'accepted') AS "lowestRank",
      count(*) FILTER (WHERE status = 'accepted' AND turn = ?) AS "ownWaiting", max(rank) FILTER (WHERE turn = ?) AS "ownHighestRank"
      FROM jobs WHERE finished IS NULL`;
    return (await this.select<Backlog>([text, fairnessKey, fairnessKey]))[0] as Backlog;
  }

  /**
   * Marks a job as running, unless `most` of its caller's other jobs run in the queues that `counts`. One that is marked
   * already, by a worker that was lost, keeps its place.
   */
  reserve(id: string, fairnessKey: string, most: number, counts: (queue: string) => boolean): Promise<boolean> {
    return this.database.transaction(async (query) => {
      await query(['SELECT pg_advisory_xact_lock(hashtext(?))', fairnessKey]);
      const { rows } = await query<{ id: string; queue: string }>([
        "SELECT id, queue FROM jobs WHERE finished IS NULL AND status = 'running' AND turn = ?",
        fairnessKey,
      ]);
      if (!rows.some((row) => row.id === id) && rows.filter(({ queue }) => counts(queue)).length >= most) return false;
      await query(["UPDATE jobs SET status = 'running' WHERE id = ? AND status = 'accepted'", id]);
      return true;
    });
  }

  unfinishedByQueue(createdBefore: number): Promise<{ queue: string; count: number }[]> {
    return this.select([
      "SELECT queue, count(*) FROM jobs WHERE finished IS NULL AND status <> 'created' AND created < ? GROUP BY queue",
      createdBefore,
    ]);
  }

  close(): Promise<void> {
    return this.database.close();
  }

  protected async select<Row>(statement: Statement): Promise<Row[]> {
    return (await this.database.query<Row>(statement)).rows;
  }

  protected async change(first: Statement, rest: Statement[]): Promise<boolean> {
    if (rest.length === 0) return !!(await this.database.query(first)).rowCount;
    return this.database.transaction(async (query) => {
      const changed = !!(await query(first)).rowCount;
      for (const statement of changed ? rest : []) await query(statement);
      return changed;
    });
  }
}

/** The value that the first node to ask has proposed. */
export async function agreeOn({ query }: Database, key: string, propose: () => Promise<string>): Promise<string> {
  const read = async (): Promise<string | undefined> =>
    (await query<{ value: string }>(['SELECT value FROM meta WHERE key = ?', key])).rows[0]?.value;
  if (!(await read())) await query(['INSERT INTO meta VALUES (?, ?) ON CONFLICT DO NOTHING', key, await propose()]);
  return (await read()) as string;
}
