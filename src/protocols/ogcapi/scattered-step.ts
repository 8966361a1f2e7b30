import { isFinished, type Job } from '../../jobs/job.js';
import type { JobStatus } from '../../storage/job-store.js';
import { STATUS_WORDS, timesOf } from './jobs.js';

const MOST_LISTED = 20;
const MOST_MESSAGES = 20;
/** The jobs that a caller most wants to look at come first. */
const INTEREST: JobStatus[] = ['failed', 'running', 'succeeded', 'accepted', 'dismissed'];

const indexOf = ({ step }: Job): number => step?.index ?? 0;

/** One entry for a step with many jobs. `hasEnded` says that it is known to start no more of them. */
export function scatteredStep(jobs: Job[], parent: Job, hasEnded: boolean): object {
  const total = jobs[0]?.step?.count ?? jobs.length;
  const sorted = [...jobs].sort(
    (one, other) => INTEREST.indexOf(one.status) - INTEREST.indexOf(other.status) || indexOf(one) - indexOf(other),
  );
  const counts: Record<string, number> = {};
  for (const { status } of sorted) counts[STATUS_WORDS[status]] = (counts[STATUS_WORDS[status]] ?? 0) + 1;
  // Jobs are made a few hundred at a time, and none is made for a value whose condition is false.
  const without = total - jobs.length;
  const mayStartMore = without > 0 && !hasEnded && !isFinished(parent);
  if (without > 0) counts[mayStartMore ? 'waiting' : 'skipped'] = without;

  const isOver = jobs.every(isFinished) && !mayStartMore;
  const isWhole = !counts.dismissed && (without === 0 || hasEnded);
  const underWay = jobs.every(({ status }) => status === 'accepted') ? 'accepted' : 'running';
  const status = counts.failed ? 'failed' : !isOver ? underWay : isWhole ? 'successful' : 'dismissed';
  const times = (
    key: 'created' | 'started' | 'finished',
    pick: (one: number, other: number) => number,
  ): number | undefined => {
    const all = jobs.flatMap((job) => job[key] ?? []);
    return all.length ? all.reduce((one, other) => pick(one, other)) : undefined;
  };
  return {
    status,
    message: counts.failed ? sorted[0]?.fault?.message : undefined,
    messages: [...new Set(jobs.flatMap(({ messages }) => messages))].slice(0, MOST_MESSAGES),
    ...timesOf({
      created: times('created', Math.min) as number,
      started: times('started', Math.min),
      finished: isOver ? times('finished', Math.max) : undefined,
    }),
    progress: status === 'successful' ? 100 : Math.floor((100 * (counts.successful ?? 0)) / total),
    scatter: {
      total,
      counts,
      jobs: sorted
        .slice(0, MOST_LISTED)
        .map((job) => ({ index: indexOf(job), jobID: job.id, status: STATUS_WORDS[job.status] })),
    },
    links: [],
  };
}
