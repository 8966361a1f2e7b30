import type { Fault } from '../common/errors.js';
import type { OutputValue } from '../execution/request.js';
import type { JobStatus } from '../storage/job-store.js';

/** How the caller wants the answer. It is kept with the job, since results follow the first request's form. */
export interface Presentation {
  raw: boolean;
  /** The answer repeats the request, which is therefore kept as long as the job. */
  lineage: boolean;
  /** The caller wants to hear of nothing but the end. */
  endOnly?: boolean;
}

export interface JobResult {
  outputs: OutputValue[];
  fault?: Fault;
  /** What the caller should know, though it did not stop the job. */
  messages: string[];
}

/** What is fixed when a job is admitted. */
export interface JobDetails extends Presentation {
  publishedId: string;
  processVersion: string;
  /** The outputs that were asked for, whether or not they are produced. */
  outputIds: string[];
}

export interface Job extends JobDetails, JobResult {
  id: string;
  /** The definition's title. */
  process: string;
  status: JobStatus;
  created: number;
  updated: number;
  started?: number;
  finished?: number;
  /** Set once a stored job has ended. */
  expires?: number;
  percent?: number;
  message?: string;
}

export function isFinished({ status }: Pick<Job, 'status'>): boolean {
  return status !== 'accepted' && status !== 'running';
}
