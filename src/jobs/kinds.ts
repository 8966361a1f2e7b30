import type { Catalogue } from '../process/catalogue.js';
import { type Job, queueOf } from './job.js';

/** Whether the job holds no slot. A workflow's own process may have been replaced, or be only its last step. */
export function isParent(job: Job, catalogue: Catalogue): boolean {
  return !!job.steps || (!job.revision && !!catalogue.lookUp(job.process)?.isParent);
}

/** How often the job runs again after an interruption. */
export async function retriesOf(job: Job, catalogue: Catalogue): Promise<number> {
  return (await catalogue.at(job.revision)).lookUp(job.steps ? queueOf(job) : job.process)?.retries ?? 0;
}
