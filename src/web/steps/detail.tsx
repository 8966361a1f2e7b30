import type { ComponentType, VNode } from 'preact';
import { getProcess } from '../api/client.js';
import { type Edge, isRemote, type Process, type Step } from '../api/types.js';
import type { Place } from '../chain/source.js';
import { runTime, Status } from '../job/status.js';
import { useJob, type WatchedJob } from '../job/use-job.js';
import { Identifier } from '../ui/identifier.js';
import { Pending, Problem } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { ScatterJobs } from './scatter.js';

const WITHOUT_JOB: Partial<Record<Step['status'], string>> = {
  waiting: 'It has not started yet.',
  skipped: 'It did not run, because the workflow failed first.',
  dismissed: 'It was stopped with the workflow.',
};
const GONE = 'Its log and results were not kept.';
const SHOWN_EDGES = 10;

/** Shows a step's job, which may have steps of its own. */
export type JobView = ComponentType<{ job: WatchedJob; process: Process; within: Place }>;

interface Props {
  step: Step;
  /** Those that end at this step. */
  edges: Edge[];
  names: Map<string, string>;
  within: Place;
  Body: JobView;
}

export function StepDetail({ step, edges, names, within, Body }: Props): VNode {
  const { id, title, processID, jobID, status, scatter } = step;
  const show = (jobId: string): VNode => <StepJob key={jobId} {...{ step, within, Body, jobId }} />;
  const taken = edges
    .slice(0, SHOWN_EDGES)
    .map(({ from, output, input }) => `${input} from ${names.get(from)}${output ? ` (${output})` : ''}`);
  if (edges.length > SHOWN_EDGES) taken.push(`and ${edges.length - SHOWN_EDGES} more`);
  return (
    <section class="job step-detail" aria-label={`Step ${names.get(id)}`}>
      <div class="bar">
        <h2>
          {title} <Identifier id={isRemote(step) ? processID : id} label={title} />
        </h2>
        <Status job={step} />
        <span class="hint">{runTime(step)}</span>
      </div>
      {taken.length > 0 && <p class="hint">Takes {taken.join(', ')}.</p>}
      {scatter ? (
        <ScatterJobs {...{ scatter, show }} />
      ) : jobID && status !== 'dismissed' ? (
        show(jobID)
      ) : (
        <p class="muted">{(status === 'skipped' && step.message) || (WITHOUT_JOB[status] ?? GONE)}</p>
      )}
    </section>
  );
}

/** Results can be shown without a description, which a remote or an undeployed process does not have here. */
async function describe(step: Step): Promise<Process> {
  const bare = { id: step.processID, title: step.title, inputs: {}, outputs: {}, isPart: step.isPart };
  return isRemote(step) || step.isPart ? bare : getProcess(step.processID).catch(() => bare);
}

function StepJob({ step, jobId, within, Body }: Pick<Props, 'step' | 'within' | 'Body'> & { jobId: string }): VNode {
  const { value: job, error, isMissing } = useJob(jobId);
  const { value: process } = useLoaded(step.processID, () => describe(step));
  if (isMissing) return <p class="muted">{step.message ?? GONE}</p>;
  if (!job || !process) return <Pending error={error} />;
  return (
    <>
      {error && <Problem>{error}</Problem>}
      <Body {...{ job, process, within }} />
    </>
  );
}
