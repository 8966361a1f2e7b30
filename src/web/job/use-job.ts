import { getJob, getLog, getSteps } from '../api/client.js';
import { type Graph, isActive, type Job } from '../api/types.js';
import { type Loaded, useLoaded } from '../ui/use-loaded.js';

const PAUSE_MS_PER_JOB = 0.5;

export interface WatchedJob extends Job {
  log: string;
  graph?: Graph;
}

/** The log and the steps are read second, so that they are complete once the job reads as ended. */
async function loadJob(id: string): Promise<WatchedJob> {
  const job = await getJob(id);
  const hasSteps = job.links?.some(({ rel }) => rel === 'steps');
  const [log, graph] = await Promise.all([getLog(id).catch(() => ''), hasSteps ? getSteps(id) : undefined]);
  return { ...job, log, graph };
}

/** Follows a job until it has ended, and the steps that its failure stops have too. */
export function useJob(id: string): Loaded<WatchedJob> {
  return useLoaded(
    id,
    () => loadJob(id),
    (job) => isActive(job) || !!job.graph?.steps.some(isActive),
    // The server reads all jobs of a scattered step for each answer.
    ({ graph }) => graph?.steps.reduce((sum, { scatter }) => sum + (scatter?.total ?? 0) * PAUSE_MS_PER_JOB, 0) ?? 0,
  );
}
