import type { DataBlob } from '../blob/blob.js';
import type { Scratch, SizeCap } from '../blob/scratch.js';

/** Times are in seconds. */
export interface PoolPlan {
  mode: 'fresh' | 'sealed' | 'shared' | 'resident';
  size: number;
  prestart: number;
  /** Whether `prestart` holds from the server's start, not only once the process is used. */
  eager: boolean;
  wait?: number;
  /** Absent: the prestarted containers of an eager pool stay for good. */
  idle?: number;
  maxUses?: number;
}

/** How requests and answers of a resident program are framed. Times are in seconds. */
export interface ResidentProtocol {
  argv: string[];
  delimiterIn: string;
  delimiterOut: string;
  includeDelim: boolean;
  delLastNewline: boolean;
  batch: 'serial' | 'parallel' | 'join';
  internalDelimiterIn: string;
  internalDelimiterOut?: RegExp;
  includeInternalDelim: boolean;
  readTimeout: number;
  startWait: number;
  restartWait: number;
  bufferLimit: number;
}

/** A folder or a file that the program may read. */
export interface Mount {
  /** Its real path, as this process sees it. */
  source: string;
  target: string;
  /** Differs when another folder has taken its place. */
  identity: string;
}

/** What containers are made from. It is one object for as long as the definition, its mounts and its secrets stay the same. */
export interface ContainerPlan {
  /** The process's name. */
  name: string;
  image: string;
  entrypoint?: string[];
  workingDirectory?: string;
  user?: string;
  /** The user to take if the image's is root, and `user` names none. */
  insteadOfRoot?: string;
  environment: Record<string, string>;
  /** More variables, of which the back end may keep no record. */
  secretEnvironment?: Record<string, string>;
  /** Whether the same holds for the arguments. */
  hasSecretArguments?: boolean;
  mounts?: Mount[];
  capabilities?: string[];
  platform?: string;
  /** The Docker network to join, or none. */
  network?: string;
  memory: number;
  /** What sets it, if the definition and --container-memory do not. */
  memorySetBy?: string;
  cpus?: number;
  pids: number;
  /** The size of /dev/shm. */
  shm?: number;
  gpus?: number | 'all';
  /** Folders that the program must be able to write to. One that the image lacks is made only if `create`. */
  folders: { path: string; create: boolean }[];
  /** Every declared output, whether or not the caller asked for it. */
  declared: OutputSpec[];
  pool: PoolPlan;
  /** Its containers serve one job, whose runs take the same inputs again and again. */
  isPrivate?: boolean;
  /** Its runs take the same inputs again too, and each container may keep this much of them. */
  keptBytes?: number;
  resident?: ResidentProtocol;
}

export interface OutputSpec {
  /** Names it in the outcome and in messages. */
  key: string;
  path: string;
  /** If the path may be a folder: the glob that its members must match, or '' for all. */
  members?: string;
  /** The folder itself is the output, so its subfolders are members too, and it may have more. */
  isWhole?: boolean;
}

/** One run of a program. Paths are relative to the working directory, or absolute. */
export interface Invocation {
  jobId: string;
  plan: ContainerPlan;
  /** Appended to the entrypoint. */
  argv: string[];
  /** Variables for this run alone, over those of the plan. */
  environment?: Record<string, string>;
  /** For a resident program, each is one item. */
  stdin: DataBlob[];
  files: Map<string, DataBlob>;
  /** Those of `files` that the program does not change, and may get without a copy. */
  readOnly?: Set<string>;
  /** Those of `files` that can be run. */
  executable?: Set<string>;
  /** The folders of inputs that are folders, each after its parent. */
  folders?: string[];
  wanted: OutputSpec[];
  /** What `Runtime.rootFor` gave, if the paths were made from that. */
  root?: string;
  timeoutSeconds: number;
  /** What sets the time limit, if the definition and --timeout do not. */
  timeoutSetBy?: string;
  /** The cap on each stream and wanted path. */
  capFor(what: string): SizeCap;
  onStderr?(chunk: Buffer): void;
  /** Why the program has not started yet, and then nothing once it has. */
  onWaiting?(message: string | undefined): void;
  /** A resident program's progress through a batch. */
  onItems?(done: number, total: number): void;
  scratch: Scratch;
  signal: AbortSignal;
}

/** With only a name, it is something that cannot be returned, such as a pipe. */
export interface FolderMember {
  name: string;
  blob?: DataBlob;
  link?: string;
  isFolder?: boolean;
  isExecutable?: boolean;
}

/** What is at a wanted path. `other` says what it is instead: "a pipe", "a link to nothing". */
export type CollectedOutput = { blob: DataBlob } | { members: FolderMember[] } | { other: string };

export const DEAD_LINK: CollectedOutput = { other: 'a link to nothing' };

export interface Outcome {
  exitValue: number;
  stdout: DataBlob;
  stderr: DataBlob;
  /** The wanted paths that exist, by key. */
  files: Map<string, CollectedOutput>;
  /** A resident program's answers, one for each item. */
  answers?: string[];
}

export interface PoolStatus {
  process: string;
  mode: PoolPlan['mode'];
  size: number;
  ready: number;
  busy: number;
  starting: number;
  waiting: number;
  /** Containers started so far. */
  started: number;
}

export function hasSecrets({ secretEnvironment = {}, hasSecretArguments }: ContainerPlan): boolean {
  return !!hasSecretArguments || Object.keys(secretEnvironment).length > 0;
}
