import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { dismiss, runAgain } from '../api/client.js';
import { faultOf } from '../api/http.js';
import { isActive, type Job } from '../api/types.js';
import { processLink } from '../routes.js';

interface Props {
  job: Job;
  onCancelled(): void;
  onProblem(text?: string): void;
}

/** Cancels a job that is active, and repeats one that has ended. */
export function JobAction({ job, onCancelled, onProblem }: Props): VNode {
  const [isBusy, setBusy] = useState(false);
  const act = async (): Promise<void> => {
    setBusy(true);
    onProblem(undefined);
    try {
      if (isActive(job)) await dismiss(job.jobID).then(onCancelled);
      else location.hash = processLink(job.processID, (await runAgain(job)).jobID);
    } catch (error) {
      onProblem(faultOf(error).detail);
    }
    setBusy(false);
  };
  return (
    <button type="button" class="small" disabled={isBusy} onClick={act}>
      {isActive(job) ? 'Cancel' : 'Run again'}
    </button>
  );
}
