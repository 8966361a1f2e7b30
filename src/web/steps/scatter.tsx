import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Scatter } from '../api/types.js';
import { STEP_STATUS_NAMES } from '../job/status.js';
import { count } from '../ui/words.js';

interface Props {
  scatter: Scatter;
  show(jobId: string): VNode;
}

/** How a step's many jobs stand, and one of them to look at. */
export function ScatterJobs({ scatter: { total, counts, jobs }, show }: Props): VNode {
  const [picked, setPicked] = useState<Scatter['jobs'][0]>();
  // The server's list changes as the jobs end, and must not take away the one that was picked.
  const listed = picked && !jobs.some(({ jobID }) => jobID === picked.jobID) ? [picked, ...jobs] : jobs;
  const shown = picked ?? jobs[0];
  const tally = Object.entries(STEP_STATUS_NAMES).flatMap(([status, name]) =>
    counts[status] ? `${counts[status].toLocaleString('en')} ${name.toLowerCase()}` : [],
  );
  return (
    <>
      <div class="bar">
        <span class="hint grow">{`${count(total, 'value')}: ${tally.join(' · ')}`}</span>
        <select
          class="small"
          aria-label="Job of the step"
          value={shown?.jobID}
          onChange={(event) => setPicked(listed.find(({ jobID }) => jobID === event.currentTarget.value))}
        >
          {listed.map((job) => (
            <option key={job.jobID} value={job.jobID}>
              Index {job.index}
              {jobs.includes(job) && `: ${STEP_STATUS_NAMES[job.status]}`}
            </option>
          ))}
        </select>
      </div>
      {shown && show(shown.jobID)}
    </>
  );
}
