import type { VNode } from 'preact';
import type { Job } from '../api/types.js';
import { duration } from '../ui/words.js';

export const STATUS_NAMES: Record<Job['status'], string> = {
  accepted: 'Queued',
  running: 'Running',
  successful: 'Succeeded',
  failed: 'Failed',
  dismissed: 'Cancelled',
};

export function Status({ job }: { job: Job }): VNode {
  if (job.status === 'successful' && job.messages?.length) {
    return (
      <span class="status warned" title={job.messages.join('\n')}>
        Succeeded with messages
      </span>
    );
  }
  return <span class={`status ${job.status}`}>{STATUS_NAMES[job.status]}</span>;
}

export function runTime({ started, finished }: Job): string {
  return started ? duration((finished ? Date.parse(finished) : Date.now()) - Date.parse(started)) : '';
}
