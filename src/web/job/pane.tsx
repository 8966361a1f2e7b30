import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { type Fault, isActive, type Process } from '../api/types.js';
import { SaveWorkflow } from '../chain/save-workflow.js';
import { Empty, Pending, Problem } from '../ui/notices.js';
import { moment } from '../ui/words.js';
import { JobActions } from './action.js';
import { JobBody } from './body.js';
import { runTime, Status } from './status.js';
import { useJob } from './use-job.js';

interface Props {
  jobId: string;
  process: Process;
  onFault(fault: Fault): void;
}

export function JobPane({ jobId, process, onFault }: Props): VNode {
  const { value: job, error, isMissing } = useJob(jobId);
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
        {job.status === 'successful' && <SaveWorkflow jobId={jobId} process={process} />}
        <JobActions
          job={job}
          onRemoved={() => setRemoval(isActive(job) ? 'cancelled' : 'deleted')}
          onProblem={setProblem}
        />
      </div>
      {(problem ?? error) && <Problem>{problem ?? error}</Problem>}
      <JobBody job={job} process={process} />
    </div>
  );
}
