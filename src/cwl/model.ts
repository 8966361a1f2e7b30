import type { Fields, Value } from './values.js';

export const VERSIONS = ['v1.0', 'v1.1', 'v1.2'] as const;
export type Version = (typeof VERSIONS)[number];

export const LISTING_DEPTHS = ['no_listing', 'shallow_listing', 'deep_listing'] as const;
export type ListingDepth = (typeof LISTING_DEPTHS)[number];

export const PLAIN_TYPES = [
  'null',
  'boolean',
  'int',
  'long',
  'float',
  'double',
  'string',
  'File',
  'Directory',
  'Any',
] as const;

/** A field that may hold references or JavaScript, or else a constant. */
export interface Expression {
  written: string | number | boolean;
  /** Its file, line and key, for messages. */
  place: string;
  version: Version;
}

/** How a value reaches the command line. */
export interface Binding {
  position?: Expression;
  prefix?: string;
  separate: boolean;
  itemSeparator?: string;
  valueFrom?: Expression;
  shellQuote: boolean;
}

/** `name` is the URL of a type that a SchemaDefRequirement defines. */
export type Type =
  | { kind: (typeof PLAIN_TYPES)[number] }
  | { kind: 'union'; options: Type[] }
  | { kind: 'array'; items: Type; binding?: Binding }
  | { kind: 'enum'; symbols: string[]; name?: string; binding?: Binding }
  | { kind: 'record'; fields: Field[]; name?: string; binding?: Binding };

export interface Loading {
  loadContents: boolean;
  loadListing?: ListingDepth;
}

export interface OutputBinding extends Loading {
  globs: Expression[];
  outputEval?: Expression;
}

/** An input, an output, or a field of a record. */
export interface Field extends Loading {
  id: string;
  place: string;
  type: Type;
  label?: string;
  doc?: string;
  default?: Value;
  formats: Expression[];
  secondaryFiles: { pattern: Expression; required?: Expression }[];
  binding?: Binding;
  outputBinding?: OutputBinding;
  /** For an output that is the file into which this stream goes. */
  stream?: 'stdin' | 'stdout' | 'stderr';
}

export const RESOURCES = ['cores', 'ram', 'tmpdir', 'outdir'] as const;
export type Resource = (typeof RESOURCES)[number];

export type WorkDirItem =
  | { expression: Expression }
  | { entry: Expression; entryname?: Expression; writable: boolean }
  | { files: Value; place: string };

/** What each requirement says, by its class. */
export interface RequirementKinds {
  InlineJavascriptRequirement: { library: string };
  SchemaDefRequirement: object;
  LoadListingRequirement: { depth?: ListingDepth };
  DockerRequirement: { image?: string; outdir?: string };
  SoftwareRequirement: { packages: string[] };
  InitialWorkDirRequirement: { items: WorkDirItem[] };
  EnvVarRequirement: { variables: [name: string, value: Expression][] };
  ShellCommandRequirement: object;
  ResourceRequirement: Partial<Record<`${Resource}${'Min' | 'Max'}`, Expression>>;
  WorkReuse: object;
  NetworkAccess: { isWanted: Expression };
  InplaceUpdateRequirement: { isOn: boolean };
  ToolTimeLimit: { seconds: Expression };
  SubworkflowFeatureRequirement: object;
  ScatterFeatureRequirement: object;
  MultipleInputFeatureRequirement: object;
  StepInputExpressionRequirement: object;
  Secrets: { inputs: string[] };
  CUDARequirement: { count?: Expression; version?: string; capability?: string };
  ShmSize: { bytes: number };
}

export type Requirements = {
  [Name in keyof RequirementKinds]?: RequirementKinds[Name] & { isHint: boolean; place: string };
};

interface ProcessBase {
  id?: string;
  place: string;
  version: Version;
  label?: string;
  doc?: string;
  inputs: Field[];
  outputs: Field[];
  /** Its own and those that it inherits, hints too. */
  requirements: Requirements;
  /** The URLs of the ontologies that relate its formats. */
  ontologies: string[];
  namespaces: Map<string, string>;
}

export interface CommandLineTool extends ProcessBase {
  kind: 'CommandLineTool';
  baseCommand: string[];
  arguments: Binding[];
  stdin?: Expression;
  stdout?: Expression;
  stderr?: Expression;
  successCodes: number[];
  failCodes: number[];
}

export interface ExpressionTool extends ProcessBase {
  kind: 'ExpressionTool';
  expression: Expression;
}

/** An input of the workflow or, with `step`, an output of that step. */
export interface Source {
  step?: string;
  name: string;
}

/** Where a step's input or a workflow's output gets its value. */
export interface Sink {
  id: string;
  place: string;
  sources: Source[];
  /** Absent if there is one source at most, whose value is taken as it is. */
  linkMerge?: 'merge_nested' | 'merge_flattened';
  pickValue?: 'first_non_null' | 'the_only_non_null' | 'all_non_null';
}

export interface StepInput extends Sink, Loading {
  default?: Value;
  valueFrom?: Expression;
}

export interface WorkflowStep {
  id: string;
  place: string;
  label?: string;
  run: Process;
  in: StepInput[];
  out: string[];
  when?: Expression;
  scatter: string[];
  scatterMethod: 'dotproduct' | 'nested_crossproduct' | 'flat_crossproduct';
  requirements: Requirements;
}

export interface Workflow extends ProcessBase {
  kind: 'Workflow';
  outputs: (Field & Sink)[];
  steps: WorkflowStep[];
}

export type Process = CommandLineTool | ExpressionTool | Workflow;

/** A process with all that it runs, as it was read. */
export interface Package {
  main: Process;
  /** The extension fields of the document and of the main process, by their full names. */
  metadata: Fields;
  /** Differs whenever one of its documents does. */
  digest: string;
  warnings: string[];
}

/** The process itself, and all that it runs. */
export function processesIn(process: Process): Process[] {
  return [process, ...(process.kind === 'Workflow' ? process.steps.flatMap(({ run }) => processesIn(run)) : [])];
}

export function toolsIn(process: Process): CommandLineTool[] {
  return processesIn(process).filter((each) => each.kind === 'CommandLineTool');
}

/** "#main/step/in" and "http://example.org/types#in" are both known as "in". */
export function shortName(id: string): string {
  return id.slice(Math.max(id.lastIndexOf('#'), id.lastIndexOf('/')) + 1);
}
