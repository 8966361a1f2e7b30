import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { dismiss, getProcess, runAgain } from '../api/client.js';
import { faultOf, hasStatus } from '../api/http.js';
import { isActive, type Job, secretIds } from '../api/types.js';
import { forgetRecipe, keepRecipe, keptRecipe } from '../chain/kept.js';
import { processLink, repeatLink } from '../routes.js';

interface Props {
  job: Job;
  onRemoved(): void;
  onProblem(text?: string): void;
}

/** The server keeps no secret, so a process that takes one is repeated from its form. */
async function repeat(job: Job): Promise<void> {
  const { processID, jobID } = job;
  if (secretIds(await getProcess(processID)).length) location.hash = repeatLink(processID, jobID);
  else {
    const again = await runAgain(job);
    const recipe = keptRecipe(jobID);
    if (recipe) keepRecipe(again.jobID, recipe);
    location.hash = processLink(processID, again.jobID);
  }
}

/** Cancels a job that is active, and repeats or deletes one that has ended. */
export function JobActions({ job, onRemoved, onProblem }: Props): VNode {
  const [isBusy, setBusy] = useState(false);
  const [isAsking, setAsking] = useState(false);
  const remove = async (): Promise<void> => {
    await dismiss(job.jobID).catch((error: unknown) => {
      if (!hasStatus(error, 404)) throw error;
    });
    forgetRecipe(job.jobID);
    onRemoved();
  };
  const button = (label: string, action: () => void | Promise<void>, tone = ''): VNode => {
    const onClick = async (): Promise<void> => {
      if (isBusy) return;
      setBusy(true);
      onProblem(undefined);
      try {
        await action();
      } catch (error) {
        onProblem(faultOf(error).detail);
      }
      setBusy(false);
    };
    // Unlike a disabled button, this one keeps the keyboard's focus.
    return (
      <button type="button" class={`small ${tone}`} aria-disabled={isBusy} onClick={onClick}>
        {label}
      </button>
    );
  };
  if (isActive(job)) return <span class="job-actions">{button('Cancel', remove)}</span>;
  // "Keep" takes the place of "Delete", so that a double click deletes nothing.
  return (
    <span class="job-actions">
      {isAsking ? button('Delete for good', remove, 'danger') : button('Run again', () => repeat(job))}
      {button(isAsking ? 'Keep' : 'Delete', () => setAsking(!isAsking))}
    </span>
  );
}
