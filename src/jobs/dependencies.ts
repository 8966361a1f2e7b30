import type { Limits } from '../common/limits.js';
import type { Logger } from '../common/log.js';
import type { Executor } from '../execution/executor.js';
import type { Catalogue } from '../process/catalogue.js';
import type { Planner } from './admission.js';
import type { Job } from './job.js';
import type { JobRecords } from './records.js';

export interface JobDependencies {
  records: JobRecords;
  catalogue: Catalogue;
  executor: Executor;
  planWorkflow?: Planner;
  scratchRoot: string;
  settings: Limits &
    Record<'concurrency' | 'maxQueue' | 'maxParents' | 'engineWait' | 'keepResults' | 'statusWait', number>;
  log: Logger;
  /** Whether the job's program has outlived the node that started it. Taking it up is then no retry. */
  isUnderWay?(jobId: string): Promise<boolean>;
  /** Hears of a stored job's start, and of every job's end. */
  onChange?(job: Job): Promise<void>;
  /** Phases are in milliseconds. A job with no cause has succeeded. */
  onEnd?(process: string, phases: Map<string, number>, cause?: string): void;
}
