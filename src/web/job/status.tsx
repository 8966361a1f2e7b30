import type { VNode } from 'preact';
import type { Job } from '../api/types.js';
import { duration } from '../ui/words.js';

const NAMES: Record<Job['status'], string> = {
  accepted: 'Queued',
  running: 'Running',
  successful: 'Succeeded',
  failed: 'Failed',
  dismissed: 'Cancelled',
};

export function Status({ job }: { job: Job }): VNode {
  return <span class={`status ${job.status}`}>{NAMES[job.status]}</span>;
}

export function runTime({ started, finished }: Job): string {
  return started ? duration((finished ? Date.parse(finished) : Date.now()) - Date.parse(started)) : '';
}
