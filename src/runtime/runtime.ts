import type { Scratch } from '../blob/scratch.js';
import type { Logger } from '../common/log.js';
import type { ContainerPlan, Invocation, Outcome, PoolStatus } from './invocation.js';

export interface RuntimeOptions {
  /** Labels what this node starts, so that after a crash it removes its own leftovers and no other node's. */
  instance: string;
  /** False for a command that ends soon, and so starts nothing ahead. */
  startsAhead: boolean;
  launcher: 'auto' | 'image' | 'off';
  pull: 'missing' | 'always' | 'never';
  maxReady: number;
  containerDisk: number;
  /** A folder beside the scratch files, through which large data may pass. */
  exchangeRoot?: string;
  /** Nothing for a job that is not stored. Absent where no job outlives this process. */
  progressOf?(jobId: string): Promise<'unfinished' | 'finished' | undefined>;
  log: Logger;
}

export const SLURM_RUNNERS = ['apptainer', 'podman', 'charliecloud', 'bubblewrap'] as const;

export interface SlurmSettings {
  slurmFolder: string | undefined;
  slurmPartition: string | undefined;
  slurmAccount: string | undefined;
  slurmOption: string[];
  slurmRunner: (typeof SLURM_RUNNERS)[number];
  slurmRunnerCommand: string | undefined;
  slurmPoll: number;
}

export interface ResolvedImage {
  imageId: string;
  entrypoint: string[];
  /** The image's CMD. */
  defaultArguments?: string[];
}

/** A back end: what runs programs. */
export interface Runtime {
  /** Whether the runs of a batch should come all at once, since it then runs them as one job of its own. */
  readonly gathersRuns?: boolean;
  /** Throws `engineUnavailable` unless programs can be run now. Gives what an operator wants to know of the back end. */
  checkReady(): Promise<Record<string, string>>;
  /** Throws `processUnavailable` if the image is missing and cannot be pulled. */
  image(reference: string): Promise<{ id: string; labels: Record<string, string> }>;
  /** The image as the plan would run it. Throws as `image` does. */
  inspect(plan: ContainerPlan): Promise<ResolvedImage>;
  /** Where the plan would not run as it asks, each as "key: text". This may start a container to find out. */
  warnings(plan: ContainerPlan): Promise<string[]>;
  /** For a back end that gives a program no file system of its own: a new folder, under which a run's absolute paths must lie. */
  rootFor?(scratch: Scratch): Promise<string>;
  /** Starts the plan's containers ahead of its first use. */
  warm(plan: ContainerPlan): Promise<void>;
  /** As `warm`, for a plan that may never be used. Only `maxReady` such plans keep their containers. */
  anticipate(plan: ContainerPlan): Promise<void>;
  /**
   * Gives the outcome to `accept`, which throws if the run counts as a failure: its container is then not used again.
   * Throws for a time-out, a lack of memory, a lost engine, and with the signal's reason.
   */
  run<T>(invocation: Invocation, accept: (outcome: Outcome) => Promise<T>): Promise<T>;
  /**
   * For a back end whose programs outlive the server: whether this job, which has no retry left, has one.
   * `run` then takes that up or fails, but does not run the program a second time.
   */
  isUnderWay?(jobId: string): Promise<boolean>;
  status(): PoolStatus[];
  /** Retires the plan's containers, unless another plan has taken its name since. */
  forget(plan: ContainerPlan): void;
  /** Removes what this instance, or a command that was killed, has left behind. It never throws. */
  sweep(): Promise<void>;
  /** Removes what it keeps. The caller ends its runs first. */
  close(): Promise<void>;
}
