import { ServiceError } from '../../common/errors.js';
import { outOfMemory } from '../failures.js';
import type { ContainerPlan } from '../invocation.js';

export interface QueuedJob {
  id: string;
  state: string;
  reason: string;
}

/** Stands for the state of a job that Slurm no longer lists, and that did not reach the end of its script. */
export const FORGOTTEN = 'FORGOTTEN';

const INTERRUPTIONS: Record<string, string> = {
  NODE_FAIL: 'lost its node',
  BOOT_FAIL: 'got a node that did not boot',
  PREEMPTED: 'had to give way to one of higher priority',
  CANCELLED: 'was cancelled from outside',
  [FORGOTTEN]: 'did not finish, and Slurm no longer knows it',
};
const ENDS = ['COMPLETED', 'FAILED', 'TIMEOUT', 'DEADLINE', 'OUT_OF_MEMORY', ...Object.keys(INTERRUPTIONS)];

const REASONS: Record<string, string> = {
  Resources: 'no node has room for it yet',
  Priority: 'other jobs come first',
  PartitionDown: 'its partition is down',
  PartitionTimeLimit: 'its time limit is longer than the partition allows',
  PartitionConfig: 'it asks for more than the partition allows',
  BeginTime: 'its time has not come',
  JobHeldUser: 'it is held',
  JobHeldAdmin: 'it is held',
};

export const hasEnded = ({ state }: QueuedJob): boolean => ENDS.includes(state);

/** What to tell the caller, unless the job runs. */
export function statusOf({ id, state, reason }: QueuedJob): string | undefined {
  if (['RUNNING', 'COMPLETING', ...ENDS].includes(state)) return undefined;
  const why = reason === 'None' ? '' : REASONS[reason] ? `: ${REASONS[reason]} (${reason})` : ` (${reason})`;
  return `The Slurm job ${id} is ${state.toLowerCase().replaceAll('_', ' ')}${why}.`;
}

/** Nothing if Slurm let the job's script end by itself. */
export function faultOf({ id, state }: QueuedJob, plan: ContainerPlan): ServiceError | undefined {
  if (state === 'OUT_OF_MEMORY') return outOfMemory(plan);
  if (state === 'TIMEOUT' || state === 'DEADLINE')
    return new ServiceError('timedOut', `The program timed out: Slurm stopped its job ${id} at the job's time limit.`);
  const how = INTERRUPTIONS[state];
  return how ? new ServiceError('interrupted', `The Slurm job ${id} ${how}.`) : undefined;
}
