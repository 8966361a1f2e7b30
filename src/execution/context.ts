import type { Scratch } from '../blob/scratch.js';
import type { Fault } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import type { Logger } from '../common/log.js';
import type { Converter } from '../formats/converter.js';
import { schemaUrl, type Validator } from '../formats/validator.js';
import type { Definition } from '../process/definition.js';
import type { Parameter } from '../process/description.js';
import { schemaToValidate } from '../process/offers.js';
import { loadStyle } from '../process/style.js';
import type { KeptRun } from './kept-outputs.js';
import type { Provenance } from './provenance.js';
import type { Fetcher } from './references/fetcher.js';
import type { ExecuteRequest, OutputValue, ResultLayer } from './request.js';

export interface Progress {
  percent?: number;
  message?: string;
}

/** Which of a workflow's jobs a child is. A step may have several. */
export interface StepKey {
  id: string;
  index: number;
  /** Set if the step has several jobs: how many, with those that a condition skips. */
  count?: number;
}

export interface ChildOptions {
  scratch: Scratch;
  signal: AbortSignal;
  onProgress(progress: Progress): void;
}

export interface StepOutcome {
  outputs: OutputValue[];
  fault?: Fault;
  messages: string[];
}

/** What a job gives to its execution. */
export interface ExecutionContext {
  jobId: string;
  scratch: Scratch;
  signal: AbortSignal;
  log: Logger;
  /** Whose results a reference may name. */
  owner?: string;
  /** For a job that came over HTTP: the server's URL, that under which an output's files will be, and whether the answer is raw. */
  publishing?: { baseUrl: string; membersUrl(fileName: string): string; isRaw: boolean };
  /** Gets the program's stderr as it comes. */
  onLog?(chunk: Buffer): void;
  /** Called when a phase starts, except the first, which is the inputs. */
  onPhase?(phase: 'run' | 'outputs'): void;
  /** Gets a function, so that inputs are hashed only for a job that is stored. */
  onProvenance?(trace: () => Promise<Provenance>): void;
  onProgress?(progress: Progress): void;
  /** Gets why a program has to wait, and nothing once it runs. Without this, that is reported as progress. */
  onWaiting?(message: string | undefined): void;
  /** Runs a child job, and throws if it fails. Its outputs last as long as `scratch`. Only a parent has this. */
  runChild?(request: ExecuteRequest, options: ChildOptions): Promise<OutputValue[]>;
  /** Runs a step's job, unless an earlier attempt has. Only a parent has this. */
  runStep?(step: StepKey, request: ExecuteRequest, options: ChildOptions): Promise<StepOutcome>;
  /** Whether the caller's token may use a process. */
  mayRun?(title: string): boolean;
  /** Set if the job keeps all outputs of its program, under a key. */
  onKept?(run: KeptRun): void;
  /** Tells the caller of something that did not stop the job. */
  note(message: string): void;
}

/** GetMap URLs: that of a layer, and of each band by its name. */
export interface MapUrls {
  main: string;
  bands: { name: string; url: string }[];
}

/** What all executions share. */
export interface ExecutionServices {
  limits: Limits;
  validator: Validator;
  converter: Converter;
  fetcher: Fetcher;
  maps: {
    /** Throws unless maps can be drawn here. */
    imageId(): Promise<string>;
    urlsOf(layer: ResultLayer, baseUrl: string, signal: AbortSignal, note: (text: string) => void): Promise<MapUrls>;
  };
}

/** One run of one process. */
export interface Execution extends ExecutionContext, ExecutionServices {
  definition: Definition;
}

export function schemaOf(definition: Definition, parameter: Parameter): URL | undefined {
  const schema = schemaToValidate(parameter);
  return schema === undefined ? undefined : schemaUrl(schema, definition.file ?? '');
}

/** Throws `processUnavailable` if one of the process's schemas or styles cannot be had or compiled. */
export async function prepareSchemas(definition: Definition, validator: Validator): Promise<void> {
  for (const parameter of [...definition.input, ...definition.output]) {
    const schema = schemaOf(definition, parameter);
    if (schema) await validator.prepareSchema(schema);
  }
  for (const output of definition.output) if (output.style) await loadStyle(output);
}
