import type { VNode } from 'preact';
import type { Job, Step } from '../api/types.js';
import { duration } from '../ui/words.js';

export const STATUS_NAMES: Record<Job['status'], string> = {
  created: 'Not started',
  accepted: 'Queued',
  running: 'Running',
  successful: 'Succeeded',
  failed: 'Failed',
  dismissed: 'Cancelled',
};

export const STEP_STATUS_NAMES: Record<Step['status'], string> = {
  waiting: 'Waiting',
  ...STATUS_NAMES,
  skipped: 'Skipped',
};

export function Status({ job }: { job: Pick<Step, 'status' | 'messages'> }): VNode {
  if (job.status === 'successful' && job.messages?.length) {
    return (
      <span class="status warned" title={job.messages.join('\n')}>
        Succeeded with messages
      </span>
    );
  }
  return <span class={`status ${job.status}`}>{STEP_STATUS_NAMES[job.status]}</span>;
}

export function runTime({ started, finished }: Pick<Job, 'started' | 'finished'>): string {
  return started ? duration((finished ? Date.parse(finished) : Date.now()) - Date.parse(started)) : '';
}
