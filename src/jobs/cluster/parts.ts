import type { Definition } from '../../process/definition.js';
import type { PostgresJobStore } from '../../storage/postgres/postgres-store.js';
import type { Session } from '../../storage/postgres/session.js';
import type { RunnerParts } from '../stored-runner.js';
import type { Queues } from './queues.js';
import type { Roster } from './roster.js';

/** What the parts of a cluster's node share. Times are in seconds. */
export interface ClusterParts extends RunnerParts {
  settings: RunnerParts['settings'] & {
    concurrency: number;
    maxQueue: number;
    lease: number;
    workerWait: number;
    label: string[];
  };
  store: PostgresJobStore;
  session: Session;
  queues: Queues;
  roster: Roster;
  /** Throws unless this node's engine has the process's image. */
  imageOf(definition: Definition): Promise<string>;
}
