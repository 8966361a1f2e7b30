import type { Method } from './method-schema.js';

export const LITERAL_TYPES = ['int', 'double', 'boolean', 'string', 'datetime', 'date', 'time'] as const;

export type LiteralType = (typeof LITERAL_TYPES)[number];
/** A literal type, `bbox`, or the name of a format that programs can use. */
export type DataType = string;

/** What inputs and outputs have in common. */
export interface Parameter {
  title: string;
  /** The name that people see. */
  label?: string;
  abstract?: string;
  type: DataType;
  optional: boolean;
  path?: string;
  allowed?: string[];
  min?: number;
  max?: number;
  uom?: string;
  /** An input must match it as a whole. An output is its first group. */
  pattern?: RegExp;
  crs?: string[];
  axisOrder?: 'latlon' | 'lonlat';
  schema?: string;
  defaultFormat?: string;
  /** Of a list, the default or the one that was chosen. */
  mimeType?: string;
  /** Set if there are several. */
  mimeTypes?: string[];
  extension?: string;
  /** For a directory: it may also come, or leave, as STAC. */
  stac?: true;
  /** For an output: it is offered as RIESGOS offers it. */
  asRiesgos?: true;
}

export interface InputDescription extends Parameter {
  default?: string;
  /** In place of a `default` that holds the `separator`. */
  defaultList?: string[];
  maxOccurs: number;
  /** One text may hold several values with this between them. A program gets them as one argument. */
  separator?: string;
  /** A reference to this URL counts as no value. */
  absentUrl?: string;
  /** Its value is never shown or logged, nor kept after the job. */
  secret?: boolean;
}

export interface OutputDescription extends Parameter {
  /** The published name, which may hold placeholders of inputs. */
  fileName?: string;
  /** Set if its one value holds a list: the type of the items, or `json` if they cannot be taken out. */
  listOf?: DataType;
  /** The absolute path of an SLD file. */
  style?: string;
}

/** What callers see of a process, however it is carried out. */
export interface Description {
  title: string;
  label?: string;
  aliases: string[];
  abstract?: string;
  version: string;
  keywords: string[];
  examples: Record<string, Record<string, unknown>>;
  method?: Method;
  input: InputDescription[];
  output: OutputDescription[];
  /** Where it was read from, and so what the paths of its examples and schemas are relative to. */
  file?: string;
}

export function isInput(parameter: Parameter): parameter is InputDescription {
  return 'maxOccurs' in parameter;
}

export function isLiteral(type: DataType): type is LiteralType {
  return (LITERAL_TYPES as readonly string[]).includes(type);
}

export function isComplex(type: DataType): boolean {
  return type !== 'bbox' && !isLiteral(type);
}

export function isRequired(input: InputDescription): boolean {
  return !input.optional && input.default === undefined;
}

export function defaultsOf(input: InputDescription): string[] {
  return input.defaultList ?? (input.default === undefined ? [] : [input.default]);
}

/** An output that is a directory, or whose path is a glob or ends in a slash. */
export function isManyFiles({ type, path = '' }: Parameter): boolean {
  return isDirectory({ type }) || /[*?]|\/$/.test(path);
}

export function isDirectory({ type }: Pick<Parameter, 'type'>): boolean {
  return type === 'directory';
}

/** What people see a process, an input or an output called. */
export function nameOf({ title, label }: Pick<Parameter, 'title' | 'label'>): string {
  return label ?? title;
}
