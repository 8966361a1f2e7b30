import type { Description, InputDescription, OutputDescription } from './description.js';
import type { PoolDefinition } from './pool-schema.js';
import { placeholder } from './words.js';

/** A process: its description, its implementation, and how its jobs are treated. */
export interface Definition extends Description {
  implementation: ContainerImplementation | BuiltinImplementation;
  /** How often a job that was interrupted runs again. */
  retries: number;
  /** What a worker of a cluster must have to run it. */
  workerLabels: string[];
  /** Only the server itself may run it. */
  internal?: true;
  /** Its jobs start child jobs and wait for them, so they hold no slot. */
  isParent?: true;
  /** A token that may use that process, or any token, may use this one too. */
  usableWith?: Pick<Description, 'title' | 'aliases'> | 'any';
  /** Set if it came over the API. `profile` says what kind of package it was. */
  deployment?: { revision: number; profile?: string };
}

/** The server carries it out itself: as a function, as a workflow's steps, by calling another server, or from CWL. */
export interface BuiltinImplementation {
  kind: 'builtin' | 'chain' | 'remote' | 'cwl';
}

/** A program in an image. */
export interface ContainerImplementation {
  kind: 'container';
  imageId: string;
  workingDirectory?: string;
  /** `commandToExecute` and `defaultCommandLineFlags`, as words that may hold placeholders. */
  command: string[];
  entrypoint?: string[];
  environment: Record<string, string | { secret: string }>;
  /** By their paths in the container. */
  mounts?: Record<string, MountSource>;
  capabilities?: string[];
  platform?: string;
  user?: string;
  network: boolean;
  limits: Partial<Record<'memory' | 'cpus' | 'pids' | 'timeout' | 'output' | 'shm', number>> & {
    gpus?: number | 'all';
  };
  /** Absent: as `ignore`, but the caller is told of an exit value other than 0. */
  exitValueHandler?: 'ignore' | 'logging' | 'errorIfNotZero';
  stderrHandler: 'ignore' | 'logging' | 'errorIfNotEmpty' | 'pythonTraceback' | 'rError';
  stdoutHandler: 'ignore' | 'logging';
  errorPattern: { stderr?: RegExp; stdout?: RegExp };
  progress?: RegExp;
  cache: boolean;
  pool: PoolDefinition;
  /** Names its pool of containers, in place of its title. */
  poolName?: string;
}

/** With a `version`, the cache trusts that the files change only when it does. */
export type MountSource = ({ path: string } | { dataset: string }) & { version?: string };

/** How an input reaches the program. */
export interface InputBinding {
  useAs: 'commandLineArgument' | 'stdin' | 'file' | 'none';
  commandLineFlag?: string;
  allowLeadingDash: boolean;
  splitAtSpaces?: boolean;
  /** The argument that stands in for an input that was left out. */
  whenAbsent?: string;
  keepExtension?: boolean;
  keepName?: boolean;
  /** The program does not change the file, so it may get a link in place of a copy. */
  readOnly?: boolean;
  /** The argument is the document itself, not a file's name. */
  asText?: boolean;
}

/** Where the program leaves an output. */
export interface OutputBinding {
  readFrom: 'stdout' | 'stderr' | 'file' | 'exitValue';
  autoExtension?: boolean;
}

export type InputDefinition = InputDescription & InputBinding;
export type OutputDefinition = OutputDescription & OutputBinding;

export interface ContainerDefinition extends Definition {
  implementation: ContainerImplementation;
  file: string;
  input: InputDefinition[];
  output: OutputDefinition[];
}

export function isContainer(definition: Definition): definition is ContainerDefinition {
  return definition.implementation.kind === 'container';
}

/** Whether its jobs run programs, and so wait in a queue of its own for a node that has their images. */
export function runsPrograms({ implementation }: Definition): boolean {
  return implementation.kind === 'container' || implementation.kind === 'cwl';
}

/** Text of the caller's own choosing, as opposed to a number or one of a list. */
export function isFreeText(input: InputDescription & Partial<InputBinding>): boolean {
  const isText = input.type === 'string' || input.asText === true;
  return isText && !input.allowed && input.useAs === 'commandLineArgument';
}

/** What an output's placeholder stands for. */
export function pathForProgram({ path, extension, autoExtension }: OutputDefinition): string | undefined {
  if (!autoExtension || !path) return path;
  return extension && path.endsWith(`.${extension}`)
    ? path.slice(0, -extension.length - 1)
    : path.replace(/\.\w+$/, '');
}

/** The inputs that are arguments with no placeholder, and so follow the command. */
export function appendedInputs(definition: ContainerDefinition): InputDefinition[] {
  return definition.input.filter(
    ({ useAs, title }) => useAs === 'commandLineArgument' && !isInCommand(definition, title),
  );
}

export function isInCommand({ implementation }: ContainerDefinition, title: string): boolean {
  return implementation.command.some((word) => word.includes(placeholder(title)));
}

/** Whether the definition leaves an exit value other than 0 unheeded, perhaps by oversight. */
export function overlooksExitValue({ implementation, output }: ContainerDefinition): boolean {
  const isRead = output.some(({ readFrom }) => readFrom === 'exitValue');
  return !implementation.exitValueHandler && !isRead && implementation.pool.mode !== 'resident';
}
