import { ServiceError } from '../../common/errors.js';
import { retry } from '../../common/retry.js';
import type { Database } from '../../storage/postgres/database.js';

const SESSIONS = '(SELECT application_name FROM pg_stat_activity WHERE datname = current_database()) AS sessions';
/** Workers need a moment to be listed, after their own start or the database's. */
const SETTLING_SECONDS = 5;
const FRESH_MS = 1000;
/** Even a miss is remembered briefly, or polling a job that nobody can run would be the costliest request. */
const FRESH_MISS_MS = 100;

/** A worker's processes, each with the id of its image, or '' if it needs none. Null: it finishes such jobs, but takes no more. */
export type Capabilities = Record<string, string | null>;

/** Which processes some worker can run. A worker counts for as long as the database lists its session. */
export class WorkerRegistry {
  private last?: { at: number; capabilities: Promise<Map<string, string | null>> };

  private reconnected = Number.NEGATIVE_INFINITY;

  constructor(private readonly database: Database) {}

  /** Tells it that the database has come back. */
  settle(): void {
    this.reconnected = Date.now();
  }

  /** Like `imageOf`, but throws if no worker can run the process. With `waits`, it gives them time to be listed. */
  requireImage(process: string, { waits }: { waits: boolean }): Promise<string> {
    const look = async (): Promise<string> => {
      const image = await this.imageOf(process);
      if (image !== undefined) return image;
      const isSettling = Date.now() - this.reconnected < SETTLING_SECONDS * 1000;
      throw new ServiceError(isSettling ? 'serverBusy' : 'noWorker', noWorkerFor(process));
    };
    return retry(look, { retries: waits ? SETTLING_SECONDS : 0, pauseMs: 1000 });
  }

  async publish(session: string, capabilities: Capabilities): Promise<void> {
    await this.database.query([
      'INSERT INTO workers VALUES (?, ?) ON CONFLICT (session) DO UPDATE SET offers = excluded.offers',
      session,
      JSON.stringify(capabilities),
    ]);
    this.last = undefined;
  }

  /** The image in which a worker runs the process. Nothing if none can. */
  async imageOf(process: string): Promise<string | undefined> {
    return (
      (await this.capabilities(FRESH_MS)).get(process) ??
      (await this.capabilities(FRESH_MISS_MS)).get(process) ??
      undefined
    );
  }

  /** Whether a connected worker takes the process's jobs, or is still finishing some. */
  async hasWorker(process: string): Promise<boolean> {
    return (await this.imageOf(process)) !== undefined || (await this.capabilities(FRESH_MS)).has(process);
  }

  /** Throws if a node of this name is connected. Otherwise it forgets what an earlier one offered. */
  async claimName(session: string, name: string): Promise<void> {
    const { rows } = await this.database.query([`SELECT FROM ${SESSIONS} WHERE application_name = ?`, session]);
    if (rows.length) throw new Error(`Another node is connected with the --name ${name}. Give each its own.`);
    await this.database.query(['DELETE FROM workers WHERE session = ?', session]);
  }

  /** A worker publishes again whenever it connects, so one that was only away loses nothing. */
  async removeAbsent(): Promise<void> {
    await this.database.query([
      `DELETE FROM workers WHERE NOT EXISTS (SELECT FROM ${SESSIONS} WHERE application_name = session)`,
    ]);
  }

  private capabilities(mostAge: number): Promise<Map<string, string | null>> {
    if (!this.last || performance.now() - this.last.at > mostAge)
      this.last = { at: performance.now(), capabilities: this.read() };
    return this.last.capabilities;
  }

  private async read(): Promise<Map<string, string | null>> {
    const text = `SELECT DISTINCT offers FROM workers JOIN ${SESSIONS} ON application_name = session ORDER BY offers`;
    const { rows } = await this.database.query<{ offers: string }>([text]);
    const entries = rows.flatMap(({ offers }) => Object.entries(JSON.parse(offers) as Capabilities));
    return new Map([...entries, ...entries.filter(([, image]) => image !== null)]);
  }
}

export function noWorkerFor(process: string): string {
  return `No worker can run the process "${process}" at present: none that is connected has its definition, its image and its labels, and any datasets, secrets and GPUs that it needs.`;
}
