import type { PoolDefinition } from './pool-schema.js';

export const LITERAL_TYPES = ['int', 'double', 'boolean', 'string', 'datetime'] as const;
export const COMPLEX_TYPES = [
  'xml',
  'json',
  'geojson',
  'geotiff',
  'shapefile',
  'file',
  'quakeml',
  'shakemap',
  'nrml',
] as const;

export type LiteralType = (typeof LITERAL_TYPES)[number];
export type ComplexType = (typeof COMPLEX_TYPES)[number];
export type DataType = LiteralType | ComplexType | 'bbox';

/** What inputs and outputs have in common. */
export interface Parameter {
  title: string;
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
  mimeType?: string;
  extension?: string;
}

export interface InputDefinition extends Parameter {
  useAs: 'commandLineArgument' | 'stdin' | 'file';
  default?: string;
  commandLineFlag?: string;
  maxOccurs: number;
  allowLeadingDash: boolean;
}

export interface OutputDefinition extends Parameter {
  readFrom: 'stdout' | 'stderr' | 'file' | 'exitValue';
}

export interface Definition {
  /** The file that it was read from. */
  file: string;
  title: string;
  aliases: string[];
  abstract?: string;
  version: string;
  keywords: string[];
  examples: Record<string, Record<string, unknown>>;
  imageId: string;
  workingDirectory?: string;
  /** `commandToExecute` and `defaultCommandLineFlags`, as words that may hold placeholders. */
  command: string[];
  entrypoint?: string[];
  environment: Record<string, string>;
  user?: string;
  network: boolean;
  limits: { memory?: number; cpus?: number; pids?: number; timeout?: number; output?: number };
  retries: number;
  exitValueHandler: 'ignore' | 'logging' | 'errorIfNotZero';
  stderrHandler: 'ignore' | 'logging' | 'errorIfNotEmpty' | 'pythonTraceback' | 'rError';
  stdoutHandler: 'ignore' | 'logging';
  errorPattern: { stderr?: RegExp; stdout?: RegExp };
  progress?: RegExp;
  cache: boolean;
  pool: PoolDefinition;
  input: InputDefinition[];
  output: OutputDefinition[];
}

export function isLiteral(type: DataType): type is LiteralType {
  return (LITERAL_TYPES as readonly string[]).includes(type);
}

export function isComplex(type: DataType): type is ComplexType {
  return type !== 'bbox' && !isLiteral(type);
}

export function isRequired(input: InputDefinition): boolean {
  return !input.optional && input.default === undefined;
}

/** Text of the caller's own choosing, as opposed to a number or one of a list. */
export function isFreeText(input: InputDefinition): boolean {
  return input.type === 'string' && !input.allowed && input.useAs === 'commandLineArgument';
}
