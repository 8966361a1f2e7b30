export type JobStatus = 'accepted' | 'running' | 'succeeded' | 'failed' | 'dismissed';

/** A job as it is stored. Times are milliseconds since 1970; `details` and `result` are JSON. */
export interface JobRow {
  id: string;
  process: string;
  status: JobStatus;
  created: number;
  updated: number;
  started: number | null;
  finished: number | null;
  expires: number | null;
  /** How often the job was started. */
  attempts: number;
  percent: number | null;
  message: string | null;
  details: string;
  result: string | null;
}

export interface JobStore {
  /** The name by which this store's containers are labelled. */
  readonly instance: string;
  /** Resolves when the job is on disk. */
  insert(row: JobRow, request: string | null): Promise<void>;
  get(id: string): Promise<JobRow | undefined>;
  getRequest(id: string): Promise<string | undefined>;
  dropRequest(id: string): Promise<void>;
  /** Changes a job only if its status is one of `from`, and says whether it did. */
  update(id: string, from: JobStatus[], changes: Partial<JobRow>): Promise<boolean>;
  /** Accepted and running jobs, oldest first. */
  unfinished(): Promise<JobRow[]>;
  expired(now: number, limit: number): Promise<string[]>;
  delete(ids: string[]): Promise<void>;
  close(): Promise<void>;
}
