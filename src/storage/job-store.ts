/** A job that is `created` waits for its caller to start it. */
export type JobStatus = 'created' | 'accepted' | 'running' | 'succeeded' | 'failed' | 'dismissed';

/** A job as it is stored. Times are milliseconds since 1970; `details` and `result` are JSON. */
export interface JobRow {
  id: string;
  process: string;
  owner: string | null;
  /** The job that started it, with which it is removed. */
  parent: string | null;
  status: JobStatus;
  created: number;
  updated: number;
  started: number | null;
  finished: number | null;
  expires: number | null;
  /** How often the job was started. */
  attempts: number;
  /** The process whose image it needs. */
  queue: string;
  /** Its caller's fairness key. */
  turn: string;
  /** Its place in a cluster's queue. */
  rank: number | null;
  percent: number | null;
  message: string | null;
  details: string;
  result: string | null;
}

/** A job's long texts are kept apart, so that reading its status stays cheap. Null removes one. */
export type JobTexts = Partial<Record<'request' | 'secrets' | 'log', string | null>>;

/** What must still be true of a job for a change to be made. */
export interface Condition {
  statuses: JobStatus[];
  attempts?: number;
  updated?: number;
  /** It has not expired by this time. */
  keptAt?: number;
}

/** Times and durations are in milliseconds. */
export interface JobFilter {
  /** Absent: the jobs that have no owner. */
  owner?: string;
  statuses: JobStatus[];
  processes?: string[];
  createdFrom?: number;
  createdTo?: number;
  minDuration?: number;
  maxDuration?: number;
  /** The last job of the page before. */
  after?: { created: number; id: string };
  limit: number;
}

/** One change to the deployed processes. They are numbered in their order, across all nodes. */
export interface DeploymentRow {
  revision: number;
  id: string;
  owner: string | null;
  created: number;
  /** The server's address as the deployer knew it. */
  base_url: string;
  media_type: string;
  /** Null undeploys the process. */
  body: string | null;
  /** JSON with what else is needed to read the body. */
  resources?: string | null;
}

export interface DeploymentStore {
  deploymentsAfter(revision: number): Promise<DeploymentRow[]>;
  /** Says whether its revision was still free. */
  addDeployment(row: DeploymentRow): Promise<boolean>;
  deleteDeployments(revisions: number[]): Promise<void>;
  /** When the oldest job that has not ended was created. */
  oldestUnfinished(): Promise<number | undefined>;
}

export interface JobStore extends DeploymentStore {
  /** Names this store, and so the containers that work for it. */
  readonly instance: string;
  /** What a node wants to remember across a restart. */
  getNote(key: string): Promise<string | undefined>;
  setNote(key: string, value: string): Promise<void>;
  /** Resolves when the job is stored for good. */
  insert(row: JobRow, texts: JobTexts): Promise<void>;
  get(id: string): Promise<JobRow | undefined>;
  getText(kind: keyof JobTexts, id: string): Promise<string | undefined>;
  /** Makes all the changes or, if the condition does not hold, none. Says which. */
  update(id: string, condition: Condition, changes: Partial<JobRow>, texts?: JobTexts): Promise<boolean>;
  /** Newest first, without children and those that have expired by `now`. */
  list(filter: JobFilter, now: number): Promise<JobRow[]>;
  /** Accepted and running jobs, oldest first. */
  unfinished(queue?: string): Promise<JobRow[]>;
  childrenOf(id: string): Promise<JobRow[]>;
  expired(now: number, limit: number): Promise<string[]>;
  /** Their children go with them. */
  delete(ids: string[]): Promise<void>;
  close(): Promise<void>;
}
