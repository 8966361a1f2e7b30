import type { DataBlob } from '../blob/blob.js';
import type { Format, FormatHint } from '../formats/format.js';
import type { WireBox } from '../process/bbox.js';
import type { DataType } from '../process/description.js';
import type { Fetched } from './references/answer.js';

export interface InlineValue extends FormatHint {
  kind: 'inline';
  /** `bytes` came as they are. The others were characters in a request, and are held as UTF-8. `json` is for another server. */
  form: 'literal' | 'text' | 'markup' | 'bytes' | 'json';
  blob: DataBlob;
  /** The caller's name for the file. */
  fileName?: string;
  /** For data that a workflow has fetched or made: what its source said of it. */
  origin?: Omit<Fetched, 'blob'> & { href?: string };
  dataType?: string;
  uom?: string;
}

export interface ReferenceValue extends FormatHint {
  kind: 'reference';
  href: string;
  method: 'GET' | 'POST';
  headers: [name: string, value: string][];
  body?: InlineValue;
  bodyReference?: string;
  /** If `href` is a collection of OGC API - Features: the query for its items. */
  collection?: Record<string, string>;
}

/** What must still be fetched, decoded or validated. */
export type PendingValue = InlineValue | ReferenceValue;

export type GivenValue = PendingValue | ({ kind: 'bbox' } & WireBox);

/** An output of another process, which is run first. */
export interface ProcessValue {
  kind: 'process';
  /** Its title here, or the URL of its description on another server. */
  process: string;
  isRemote?: true;
  inputs: RequestedInput[];
  outputs: RequestedOutput[];
}

/** What a workflow's document says of one of its own inputs or outputs. */
export interface Declared {
  title: string;
  label?: string;
  abstract?: string;
  type?: DataType;
  default?: string;
}

/** Stands in a workflow's document for one of the workflow's inputs. */
export interface ParameterValue extends Declared {
  kind: 'parameter';
}

export type InputValue = GivenValue | ProcessValue | ParameterValue;

/** The titles that a client gave, which a lineage repeats. */
export interface Labels {
  title?: string;
  abstract?: string;
}

export interface RequestedInput extends Labels {
  id: string;
  value: InputValue;
}

export interface RequestedOutput extends FormatHint, Labels {
  id: string;
  uom?: string;
  /** Absent where the client did not say. */
  byReference?: boolean;
  /** Also asks for this property of the OutputValue. */
  extra?: 'answers' | 'run';
  /** In a workflow's document: the workflow's output that it becomes. */
  published?: Declared;
}

/** An Execute request of any protocol. Job records store it. */
export interface ExecuteRequest {
  processId: string;
  inputs: RequestedInput[];
  /** None means all. */
  outputs: RequestedOutput[];
  /** For an internal request: the process whose image it needs. No protocol sets it. */
  runsAs?: string;
  /** For an internal request: the step of a CWL package that it runs, after the steps that it is in. */
  part?: { steps: string[]; jobsAtOnce?: number };
  /** How many workflows, here or on other servers, wait for it. */
  depth?: number;
}

/** What makes an output a layer. */
export interface LayerSource {
  /** Tells its data from any other, also from that of another attempt. */
  key: string;
  format: string;
  /** Absent: the output's own. */
  blob?: DataBlob;
  style?: DataBlob;
}

export interface ResultLayer extends LayerSource {
  jobId: string;
  output: string;
  label?: string;
  blob: DataBlob;
}

/** A validated output, with all that is needed to present it after its definition has changed or gone. */
export interface OutputValue {
  id: string;
  label?: string;
  type: DataType;
  /** The value's bytes; for a literal or a box, its text. */
  blob: DataBlob;
  /** Unique among a job's outputs. */
  fileName: string;
  /** What `fileName` was made from, before it was cut down to ASCII. */
  givenName?: string;
  mimeType: string;
  /** What the client asked for, which decides the form of a literal or a box. */
  askedMimeType?: string;
  askedEncoding?: string;
  schema?: string;
  syntax?: Format['syntax'];
  /** Whether the blob holds the value as base64, as the client asked. */
  base64: boolean;
  uom?: string;
  box?: WireBox;
  /** The files in a zip of many. If that holds a list, each has its `places` in it. */
  members?: { name: string; blob: DataBlob; mimeType: string; places?: number[] }[];
  layer?: LayerSource;
  /** Its value is the URL of its layer. */
  isMap?: true;
  byReference: boolean;
  /** A JSON array with a resident program's answer to each value. */
  answers?: DataBlob;
  /** How the program ended, and the last that it printed. */
  run?: { exitValue: number; stdout: string; stderr: string };
}

/** An output before any conversion. */
export interface Content extends Pick<OutputValue, 'blob' | 'box' | 'members'> {
  format?: Format;
}

export function isGiven(value: InputValue): value is GivenValue {
  return value.kind !== 'process' && value.kind !== 'parameter';
}

/** Every value, those of nested processes too. */
export function allValues(inputs: RequestedInput[]): InputValue[] {
  return inputs.flatMap(({ value }) => (value.kind === 'process' ? [value, ...allValues(value.inputs)] : [value]));
}

export function inline(form: InlineValue['form'], blob: DataBlob): InlineValue {
  return { kind: 'inline', form, blob };
}
