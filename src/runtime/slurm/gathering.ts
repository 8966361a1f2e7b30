import { setTimeout as sleep } from 'node:timers/promises';
import { deferred } from '../../common/promises.js';
import type { Invocation, Outcome } from '../invocation.js';
import type { SlurmSettings } from '../runtime.js';
import { removeFolder } from './image-store.js';
import type { JobFolders } from './job-folders.js';
import { ProgramRun, type SlurmPlan } from './program-run.js';
import { needsOf, type SlurmJob } from './slurm-job.js';
import { faultOf, type QueuedJob } from './states.js';

/** The runs of a batch come at about the same time. One that comes later than this gets another job. */
const QUIET_MS = 1000;

/** Several runs of one plan in one Slurm job, one after another. They share their signal and their time limit. */
export class Gathering {
  isOpen = true;
  private readonly job: Promise<SlurmJob>;
  private readonly runs: ProgramRun[] = [];
  private readonly ended = deferred<QueuedJob>();
  private count = 0;
  private members = 0;
  private preparing = 0;
  private lastPrepared = 0;

  constructor(
    private readonly plan: SlurmPlan,
    first: Invocation,
    private readonly folders: JobFolders,
    private readonly settings: SlurmSettings,
  ) {
    this.job = folders.create(first.jobId);
    this.job
      .then((job) => this.submit(job, first))
      .then(this.ended.resolve, this.ended.reject)
      .finally(() => {
        this.isOpen = false;
      });
  }

  /** `again` if the job had no time left for the run, and `alone` if it ended in a way that any of its runs may have caused. */
  async run(invocation: Invocation): Promise<Outcome | 'again' | 'alone'> {
    let hasEnded = false;
    this.members++;
    try {
      const run = await this.prepare(invocation);
      const fault = faultOf(await this.ended.promise, this.plan);
      hasEnded = true;
      if (fault && (this.runs.length === 1 || fault.code === 'interrupted')) throw fault;
      if (fault) return 'alone';
      if (!(await run.hasBegun())) return 'again';
      await run.follow();
      return await run.outcome();
    } finally {
      if (--this.members === 0) {
        this.isOpen = false;
        this.folders.discard(await this.job, { hasEnded });
      }
    }
  }

  private async prepare(invocation: Invocation): Promise<ProgramRun> {
    this.preparing++;
    try {
      const folder = (await this.job).runFolder(this.count++);
      const run = new ProgramRun(folder, this.plan, invocation);
      await run
        .prepare(this.settings)
        .catch((error: unknown) => removeFolder(folder).then(() => Promise.reject(error)));
      this.runs.push(run);
      return run;
    } finally {
      this.preparing--;
      this.lastPrepared = Date.now();
    }
  }

  /** The sum of the runs' time limits would be more than a partition allows, so no run is begun once one limit has passed. */
  private async submit(job: SlurmJob, { timeoutSeconds, signal, onWaiting }: Invocation): Promise<QueuedJob> {
    do await sleep(QUIET_MS / 10);
    while (this.preparing > 0 || (!signal.aborted && Date.now() - this.lastPrepared < QUIET_MS));
    this.isOpen = false;
    signal.throwIfAborted();
    if (this.runs.length === 0) throw new Error('no run could be prepared');
    await job.submit(needsOf(this.plan, timeoutSeconds * Math.min(2, this.runs.length)), timeoutSeconds);
    return job.untilEnded({ signal, onWaiting, follow: async () => {} });
  }
}
