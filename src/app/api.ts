// The package's types. They name no other package, so that a user needs none of our development dependencies.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import type { Settings } from './setting-table.js';

type Written<Value> = Value extends (infer Item)[]
  ? Item | readonly Item[]
  : Value extends number
    ? Value | string
    : Value;

/** The settings in camelCase. A size or a time is a number of bytes or seconds, or a text such as "4g" or "30m". */
export type Options = { [Name in keyof Settings]?: Written<Settings[Name]> } & {
  /** Gets the log's lines. Without it nothing is logged, unless `logLevel` asks for that on stderr. */
  logStream?: NodeJS.WritableStream;
};

export interface Closable {
  /** Gives running jobs `drainTime` to end, and releases everything. `force` stops them at once, in an earlier call too. */
  close(options?: { force?: boolean }): Promise<void>;
}

export interface Server extends Closable {
  /** Answers every request that it is given. Mount it under a path of its own, before any body parser. */
  handler(request: IncomingMessage, response: ServerResponse): void;
  /** Opens the server's own port, by default that of the settings, and gives its URL. 0 takes a free one. */
  listen(port?: number, host?: string): Promise<string>;
}

export interface Worker extends Closable {
  /** Where its probes and metrics are, if `probePort` was given. */
  readonly url?: string;
}

export type RunnerOptions = Options & {
  /** `host` runs installed programs, with no isolation. */
  runtime?: 'docker' | 'slurm' | 'host';
};

export type ServerOptions = Options & { runtime?: 'docker' | 'slurm' };

/** A literal, the bytes of a document, a local file, or a URL to fetch. */
export type Input = string | number | boolean | Uint8Array | { file: string } | { href: string };

export interface RunOptions {
  /** The outputs to return, and the format of each. Absent: all, in their default formats. */
  outputs?: Record<string, { mimeType?: string; schema?: string }>;
  signal?: AbortSignal;
  onProgress?(progress: { percent?: number; message?: string }): void;
}

export interface Output {
  fileName: string;
  mimeType: string;
  size: number;
  text(): Promise<string>;
  bytes(): Promise<Buffer>;
  stream(): Readable;
  save(path: string): Promise<void>;
}

export interface RunResult {
  /** An optional output that was not produced is absent. */
  outputs: Record<string, Output>;
  /** What the caller should know, though it did not stop the job. */
  messages: string[];
  /** Frees the outputs' files, which otherwise last until the runner is closed. */
  dispose(): Promise<void>;
}

/** Runs processes with no server, and stores no jobs. */
export interface Runner {
  /** Rejects with a `ServiceError` if the inputs are refused or the program fails. */
  run(process: string, inputs?: Record<string, Input | Input[] | undefined>, options?: RunOptions): Promise<RunResult>;
  /** Stops what still runs, and removes the containers and all outputs. */
  close(): Promise<void>;
}
