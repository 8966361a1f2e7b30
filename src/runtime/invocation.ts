import type { DataBlob } from '../storage/blob.js';
import type { Scratch, SizeCap } from '../storage/scratch.js';

/** What a container is made from. It is the same for every execution of a process. */
export interface ContainerPlan {
  image: string;
  entrypoint?: string[];
  workingDirectory?: string;
  user?: string;
  environment: Record<string, string>;
  /** The Docker network to join, or none. */
  network?: string;
  memory: number;
  cpus?: number;
  pids: number;
  /** Folders that the program must be able to write to. One that the image lacks is made only if `create`. */
  folders: { path: string; create: boolean }[];
}

/** One run of a program. Paths are relative to the working directory, or absolute. */
export interface Invocation {
  jobId: string;
  plan: ContainerPlan;
  /** Appended to the entrypoint. */
  argv: string[];
  stdin: DataBlob[];
  files: Map<string, DataBlob>;
  wanted: string[];
  timeoutSeconds: number;
  /** The cap on each stream and wanted file. */
  capFor(what: string): SizeCap;
  onStderr?(chunk: Buffer): void;
  scratch: Scratch;
  signal: AbortSignal;
}

/** A wanted path that holds something other than a file: "a folder", "a link" and so on. */
export interface NotAFile {
  kind: string;
}

export interface Outcome {
  exitValue: number;
  stdout: DataBlob;
  stderr: DataBlob;
  /** The wanted paths that exist. */
  files: Map<string, DataBlob | NotAFile>;
}

export interface Runtime {
  /** The entrypoint that the plan's containers run. Throws `processUnavailable` if the image is missing. */
  entrypointOf(plan: ContainerPlan): Promise<string[]>;
  /** Throws for a time-out, a lack of memory, a lost engine, and with the signal's reason. */
  run(invocation: Invocation): Promise<Outcome>;
  close(): Promise<void>;
}
