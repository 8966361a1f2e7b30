import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type JobFilter, LISTED_JOBS, listJobs, listProcesses } from '../api/client.js';
import { isActive, labelOf } from '../api/types.js';
import { JobActions } from '../job/action.js';
import { runTime, STATUS_NAMES, Status } from '../job/status.js';
import { jobsLink, processLink } from '../routes.js';
import { Identifier } from '../ui/identifier.js';
import { Empty, Pending, Problem } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { moment } from '../ui/words.js';

/** A cancelled job is removed, so no list has one. */
const STATUSES = Object.entries(STATUS_NAMES).filter(([status]) => status !== 'dismissed');

export function JobList({ filter }: { filter: JobFilter }): VNode {
  const [round, setRound] = useState(0);
  const [removed, setRemoved] = useState<string[]>([]);
  const [problem, setProblem] = useState<string>();
  const { value, error } = useLoaded(
    `${jobsLink(filter)} ${round}`,
    () => listJobs(filter),
    ({ jobs }) => jobs.some(isActive),
  );
  const { value: processes = [] } = useLoaded('processes', listProcesses);
  const labels = new Map(processes.map((process) => [process.id, labelOf(process.id, process)]));
  const jobs = value?.jobs.filter(({ jobID }) => !removed.includes(jobID));
  const shownProblem = problem ?? (value && error);

  const select = (name: keyof JobFilter, label: string, all: string, options: [string, string][]): VNode => {
    const chosen = filter[name];
    const unlisted = chosen && !options.some(([id]) => id === chosen) ? [[chosen, chosen]] : [];
    return (
      <select
        aria-label={label}
        value={chosen ?? ''}
        onChange={(event) => location.replace(jobsLink({ ...filter, [name]: event.currentTarget.value }))}
      >
        {[['', all], ...options, ...unlisted].map(([id, text]) => (
          <option key={id} value={id}>
            {text}
          </option>
        ))}
      </select>
    );
  };
  const byLabel = [...labels].sort((a, b) => a[1].localeCompare(b[1]));

  return (
    <div class="page">
      <div class="page-head">
        <div>
          <h1>Jobs</h1>
          <p class="muted">
            {value?.isLocal ? 'Those started in this browser, newest first' : 'Newest first'}
            {value?.jobs.length === LISTED_JOBS && `, the last ${LISTED_JOBS}`}
          </p>
        </div>
        <div class="bar filters">
          {select('processID', 'Process', 'All processes', byLabel)}
          {select('status', 'Status', 'Any status', STATUSES)}
          <button type="button" onClick={() => setRound(round + 1)}>
            Refresh
          </button>
        </div>
      </div>
      {shownProblem && <Problem>{shownProblem}</Problem>}
      {!value && <Pending error={error} />}
      {jobs?.length === 0 &&
        (filter.processID || filter.status ? (
          <Empty title="No job matches">
            <a href={jobsLink({})}>Show all jobs</a>
          </Empty>
        ) : (
          <Empty title="No jobs yet">
            <a href="#/">Choose a process</a> and run it.
          </Empty>
        ))}
      <ul class="jobs">
        {jobs?.map((job) => {
          const { jobID, processID, created } = job;
          const label = labels.get(processID) ?? processID;
          return (
            <li key={jobID}>
              <div>
                <a href={processLink(processID, jobID)}>{label}</a> <Identifier id={processID} label={label} />
              </div>
              <Status job={job} />
              <time class="muted" dateTime={created}>
                {moment(created)}
              </time>
              <span class="muted">{runTime(job)}</span>
              <JobActions job={job} onRemoved={() => setRemoved((old) => [...old, jobID])} onProblem={setProblem} />
            </li>
          );
        })}
      </ul>
    </div>
  );
}
