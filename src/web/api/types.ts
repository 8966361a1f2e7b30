/** The parts of OGC API - Processes that the console reads. */
export interface Link {
  rel: string;
  href: string;
}

export interface Service {
  wpsUrl: string;
  tileUrl?: string;
  mayDeploy?: boolean;
}

export interface ProcessSummary {
  id: string;
  title?: string;
  description?: string;
  version?: string;
  keywords?: string[];
  unavailable?: string;
  /** It was deployed, and can be replaced. */
  mutable?: boolean;
  'x-dockwps'?: { method?: { kind: string; accepts: string[]; produces?: string } };
}

export interface Format {
  label: string;
  mediaType: string;
  schema?: string;
  binary?: boolean;
}

export const WMS_TYPE = 'application/WMS';

export type Literal = string | number | boolean;

export interface Parameter {
  /** The label. The identifier is the parameter's key. */
  title?: string;
  description?: string;
  minOccurs?: number;
  maxOccurs?: number | 'unbounded';
  schema: {
    enum?: Literal[];
    default?: Literal;
    minimum?: number;
    maximum?: number;
    contentEncoding?: string;
    oneOf?: unknown[];
  };
  'x-dockwps': {
    type: string;
    uom?: string;
    crs?: string[];
    formats?: Format[];
    secret?: boolean;
    takesFileName?: boolean;
    /** A folder that may come or go as STAC. */
    stac?: boolean;
    /** A default of several values. */
    defaults?: Literal[];
  };
}

export interface Process extends ProcessSummary {
  inputs: Record<string, Parameter>;
  outputs: Record<string, Parameter>;
  /** Stands for a step inside a CWL package, which has no description of its own. */
  isPart?: boolean;
  examples?: Record<string, { inputs: Record<string, unknown> }>;
}

export interface OutputChoice {
  transmissionMode?: 'value' | 'reference';
  format?: { mediaType: string; schema?: string };
}

export interface Execution {
  inputs: Record<string, unknown>;
  outputs?: Record<string, OutputChoice>;
}

export interface Fault {
  detail: string;
  locator?: string;
}

export interface Job {
  jobID: string;
  processID: string;
  status: 'created' | 'accepted' | 'running' | 'successful' | 'failed' | 'dismissed';
  progress?: number;
  message?: string;
  messages?: string[];
  created: string;
  started?: string;
  finished?: string;
  fault?: Fault;
  links?: Link[];
}

export interface Step extends Pick<Job, 'processID' | 'progress' | 'message' | 'messages' | 'started' | 'finished'> {
  id: string;
  title: string;
  status: Job['status'] | 'waiting' | 'skipped';
  jobID?: string;
  /** In place of `jobID`. */
  scatter?: Scatter;
  isPart?: boolean;
}

export interface Scatter {
  total: number;
  counts: Record<string, number | undefined>;
  /** A few of them. */
  jobs: { index: number; jobID: string; status: Job['status'] }[];
}

export interface Edge {
  from: string;
  to: string;
  output?: string;
  input: string;
}

export interface Graph {
  steps: Step[];
  edges: Edge[];
}

export const isActive = ({ status }: Pick<Step, 'status'>): boolean =>
  ['created', 'accepted', 'running'].includes(status);

/** A step that runs on another server has that process's URL for an id. */
export const isRemote = ({ processID }: Pick<Step, 'processID'>): boolean => /^https?:\/\//.test(processID);

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const isComplex = (parameter: Parameter): boolean => !!parameter['x-dockwps'].formats;

export const isSecret = (parameter: Parameter): boolean => !!parameter['x-dockwps'].secret;

export const secretIds = ({ inputs }: Process): string[] =>
  Object.entries(inputs).flatMap(([id, parameter]) => (isSecret(parameter) ? [id] : []));

/** What people see. Only the id is ever sent. */
export const labelOf = (id: string, described?: { title?: string }): string => described?.title || id;
