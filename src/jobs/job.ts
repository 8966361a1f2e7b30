import type { Fault } from '../common/errors.js';
import type { Provenance } from '../execution/provenance.js';
import type { OutputValue } from '../execution/request.js';
import type { JobStatus } from '../storage/job-store.js';
import type { Turn } from './dispatcher.js';

export interface Subscriber {
  successUri?: string;
  inProgressUri?: string;
  failedUri?: string;
  /** The server's address as the subscriber knows it. */
  baseUrl: string;
}

/** How the caller wants the answer. It is kept with the job, since results follow the first request's form. */
export interface Presentation {
  raw: boolean;
  /** The answer repeats the request, which is therefore kept as long as the job. */
  lineage: boolean;
  /** The caller wants to hear of nothing but the end. */
  endOnly?: boolean;
  /** A raw answer may hold several outputs. */
  multipart?: boolean;
  subscriber?: Subscriber;
}

export interface JobResult {
  outputs: OutputValue[];
  fault?: Fault;
  /** What the caller should know, though it did not stop the job. */
  messages: string[];
  provenance?: Provenance;
}

/** What is fixed when a job is admitted. */
export interface JobDetails extends Presentation {
  publishedId: string;
  processVersion: string;
  /** The process whose image it needs, if that is not its own. */
  runsAs?: string;
  turn: Turn;
  /** Its caller waits for it. */
  synchronous?: boolean;
  /** Its request is kept, so that it can be run again. */
  smallRequest: boolean;
  /** The outputs that were asked for, whether or not they are produced. */
  outputIds: string[];
}

export interface Job extends JobDetails, JobResult {
  id: string;
  /** The definition's title. */
  process: string;
  owner?: string;
  status: JobStatus;
  created: number;
  updated: number;
  started?: number;
  finished?: number;
  /** Set once a stored job has ended. */
  expires?: number;
  /** Its place in a cluster's queue. */
  rank?: number;
  percent?: number;
  message?: string;
}

/** The process whose image the job needs. */
export function queueOf({ runsAs, process }: Job): string {
  return runsAs ?? process;
}

export function isFinished({ status }: Pick<Job, 'status'>): boolean {
  return status !== 'accepted' && status !== 'running';
}
