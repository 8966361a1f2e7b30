import { type Fault, toFault } from '../common/errors.js';
import type { StepKey } from '../execution/context.js';
import type { KeptRun } from '../execution/kept-outputs.js';
import type { Provenance } from '../execution/provenance.js';
import type { OutputValue, ResultLayer } from '../execution/request.js';
import type { JobStatus } from '../storage/job-store.js';
import type { Fairness } from './client.js';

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
  /** The status shows no progress, only that the job was accepted or has ended. */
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
  kept?: KeptRun;
  /** What was thrown. It may hold the server's paths, so it is never stored or sent. */
  error?: unknown;
}

/** A step of a workflow, and the outputs of other steps that it takes. */
export interface StepOutline {
  id: string;
  /** A title, or the URL of another server's process. */
  process: string;
  isRemote?: true;
  label?: string;
  edges: { from: string; output?: string; input: string }[];
  /** Its outputs that are the workflow's, and their names there. */
  published: { output: string; as: string }[];
}

/** What is fixed when a job is admitted. */
export interface JobDetails extends Presentation {
  publishedId: string;
  label?: string;
  processVersion: string;
  /** The process whose image it needs, if that is not its own. */
  runsAs?: string;
  /** That of the deployed processes, if it may run one. */
  revision?: number;
  /** The server's address as the caller knows it, if an output may need that for its links. */
  baseUrl?: string;
  /** It keeps all outputs of its program, for RIESGOS's cache processes. */
  keepsOutputs?: true;
  /** Set if it is a workflow. */
  steps?: StepOutline[];
  /** Set if it is a workflow's. */
  step?: StepKey;
  fairness: Fairness;
  /** The processes that its caller, and so its children, may run. Absent: all. */
  processes?: string[];
  /** Its caller waits for it. */
  synchronous?: boolean;
  /** Its request is kept, so that a caller can fetch it and send it again. */
  smallRequest: boolean;
  /** Its secret inputs are stored apart from its request, until it ends. */
  hasSecrets?: true;
  /** The outputs that were asked for, whether or not they are produced. */
  outputIds: string[];
}

export interface Job extends JobDetails, JobResult {
  id: string;
  /** The definition's title. */
  process: string;
  owner?: string;
  parentId?: string;
  status: JobStatus;
  created: number;
  updated: number;
  started?: number;
  finished?: number;
  /** Set once a stored job has ended. A child has none: it goes with its parent. */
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
  return status !== 'created' && status !== 'accepted' && status !== 'running';
}

/** Whether its answer names something that a caller may come back for. */
export function hasUrls({ outputs, kept }: JobResult): boolean {
  return !!kept || outputs.some(({ byReference, members, isMap }) => byReference || members || isMap);
}

/** One for each spatial output. Of several formats, that which was asked for as a map counts. */
export function layersOf(job: Job | undefined): ResultLayer[] {
  const outputs = (job?.outputs ?? []).filter(({ layer }) => layer);
  const chosen = (id: string): OutputValue | undefined =>
    outputs.find((each) => each.id === id && each.isMap) ?? outputs.find((each) => each.id === id);
  return outputs.flatMap((output) => {
    const { id, label, blob, layer } = output;
    return job && layer && chosen(id) === output ? { blob, ...layer, jobId: job.id, output: id, label } : [];
  });
}

export function failure(error: unknown, messages: string[] = []): JobResult {
  return { outputs: [], fault: toFault(error), messages, error };
}

export function keepsRequest({ lineage, smallRequest }: Job): boolean {
  return lineage || smallRequest;
}
