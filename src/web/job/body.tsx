import type { VNode } from 'preact';
import { isActive, type Process } from '../api/types.js';
import type { Place } from '../chain/source.js';
import { Results } from '../results/results.js';
import { Steps } from '../steps/steps.js';
import { Problem } from '../ui/notices.js';
import { Log } from './log.js';
import type { WatchedJob } from './use-job.js';

interface Props {
  job: WatchedJob;
  process: Process;
  /** The workflow's job, if this is one of its steps. */
  within?: Place;
}

/** What a job and a workflow's step have in common: progress, messages, steps, results and the log. */
export function JobBody({ job, process, within }: Props): VNode {
  const { jobID: jobId, status, progress, message } = job;
  return (
    <>
      {status === 'created' && <p class="hint">The job is held until the client that created it starts it.</p>}
      {isActive(job) && status !== 'created' && (
        <div>
          {progress ? <progress aria-label="Progress" max={100} value={progress} /> : <div class="busy" />}
          <p class="hint">{[progress && `${progress} %`, message].filter(Boolean).join(' · ')}</p>
        </div>
      )}
      {status === 'failed' && <Problem>{job.fault?.detail ?? message}</Problem>}
      {!!job.messages?.length && <p class="notice">{job.messages.join('\n')}</p>}
      {job.graph && <Steps graph={job.graph} within={within ?? { processId: process.id, jobId }} Body={JobBody} />}
      {status === 'successful' && <Results {...{ jobId, process, within }} />}
      {job.log && <Log text={job.log} isOpen={status !== 'successful' || !!within} />}
    </>
  );
}
