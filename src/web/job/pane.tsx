import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { getJob, getLog } from '../api/client.js';
import { type Fault, isActive, type Job, type Process } from '../api/types.js';
import { Results } from '../results/results.js';
import { Empty, Pending, Problem } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { moment } from '../ui/words.js';
import { JobActions } from './action.js';
import { Log } from './log.js';
import { runTime, Status } from './status.js';

interface Props {
  jobId: string;
  process: Process;
  onFault(fault: Fault): void;
}

/** The log is read second, so that it is complete once the job reads as ended. */
async function loadJob(id: string): Promise<Job & { log: string }> {
  return { ...(await getJob(id)), log: await getLog(id).catch(() => '') };
}

export function JobPane({ jobId, process, onFault }: Props): VNode {
  const { value: job, error, isMissing } = useLoaded(jobId, () => loadJob(jobId), isActive);
  const [removal, setRemoval] = useState<'cancelled' | 'deleted'>();
  const [problem, setProblem] = useState<string>();
  useEffect(() => {
    if (job?.fault) onFault(job.fault);
  }, [job?.status]);

  if (removal === 'deleted') return <Empty title="Deleted">The job and its results were removed.</Empty>;
  if (removal) return <Empty title="Cancelled">The job was stopped and removed.</Empty>;
  if (isMissing) return <Empty title="No such job">It was cancelled or deleted, or its results have expired.</Empty>;
  if (!job) return <Pending error={error} />;
  return (
    <div class="job">
      <div class="bar">
        <span role="status">
          <Status job={job} />
        </span>
        <span class="hint grow">{[runTime(job), moment(job.created)].filter(Boolean).join(' · ')}</span>
        <JobActions
          job={job}
          onRemoved={() => setRemoval(isActive(job) ? 'cancelled' : 'deleted')}
          onProblem={setProblem}
        />
      </div>
      {(problem ?? error) && <Problem>{problem ?? error}</Problem>}
      {isActive(job) && (
        <div>
          {job.progress ? <progress aria-label="Progress" max={100} value={job.progress} /> : <div class="busy" />}
          <p class="hint">{[job.progress && `${job.progress} %`, job.message].filter(Boolean).join(' · ')}</p>
        </div>
      )}
      {job.status === 'failed' && <Problem>{job.fault?.detail ?? job.message}</Problem>}
      {!!job.messages?.length && <p class="notice">{job.messages.join('\n')}</p>}
      {job.status === 'successful' && <Results jobId={jobId} process={process} />}
      {job.log && <Log text={job.log} isOpen={job.status !== 'successful'} />}
    </div>
  );
}
