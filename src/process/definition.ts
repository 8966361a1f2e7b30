import type { Method } from './method.js';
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

/** The values of `defaultFormat`, and the formats that they stand for. `xml` is whichever XML the type itself is. */
export const FORMAT_NAMES: Record<string, string> = {
  ...Object.fromEntries(
    'geojson xml quakeml nonValidQuakeml shakemap nrml json geotiff wms'.split(' ').map((name) => [name, name]),
  ),
  ...Object.fromEntries('gml2 gml31 shapefile geopackage kml'.split(' ').map((name) => [name, name])),
  gml: 'gml32',
  geotiff64: 'geotiff',
};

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
  useAs: 'commandLineArgument' | 'stdin' | 'file' | 'none';
  default?: string;
  /** In place of a `default` that holds the `separator`. */
  defaultList?: string[];
  commandLineFlag?: string;
  maxOccurs: number;
  allowLeadingDash: boolean;
  /** Joins the values into one argument. */
  separator?: string;
  splitAtSpaces?: boolean;
  /** The argument that stands in for an input that was left out. */
  whenAbsent?: string;
  /** A reference to this URL counts as no value. */
  absentUrl?: string;
  keepExtension?: boolean;
  /** The argument is the document itself, not a file's name. */
  asText?: boolean;
}

export interface OutputDefinition extends Parameter {
  readFrom: 'stdout' | 'stderr' | 'file' | 'exitValue';
  /** The published name, which may hold placeholders of inputs. */
  fileName?: string;
  autoExtension?: boolean;
}

export interface Definition {
  /** The file that it was read from. */
  file: string;
  /** The server carries it out itself, and its image and command mean nothing. */
  builtin?: true;
  /** Only the server itself may run it. */
  internal?: true;
  /** It mostly waits for jobs of its own, so it must not take their place among those that run. */
  coordinates?: true;
  /** Gives it containers apart from those of its title. */
  poolName?: string;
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
  /** What a worker of a cluster must have to run it. */
  workerLabels: string[];
  cache: boolean;
  pool: PoolDefinition;
  method?: Method;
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
  const isText = input.type === 'string' || input.asText === true;
  return isText && !input.allowed && input.useAs === 'commandLineArgument';
}

export function defaultsOf(input: InputDefinition): string[] {
  return input.defaultList ?? (input.default === undefined ? [] : [input.default]);
}

/** The values in one text of an input that has a `separator`. */
export function itemsOf({ separator }: InputDefinition, text: string): string[] {
  return separator ? text.split(separator) : [text];
}

/** What an output's placeholder stands for. */
export function pathForProgram({ path, extension, autoExtension }: OutputDefinition): string | undefined {
  if (!autoExtension || !path) return path;
  return extension && path.endsWith(`.${extension}`)
    ? path.slice(0, -extension.length - 1)
    : path.replace(/\.\w+$/, '');
}

/** An output whose path is a folder, by its last slash, or a glob. */
export function isManyFiles({ path = '' }: Parameter): boolean {
  return /[*?]|\/$/.test(path);
}

/** The same text for the same definition, wherever its file lies. */
export function fingerprintOf(definition: Definition): string {
  return JSON.stringify({ ...definition, file: '', poolName: '' }, (_, value) =>
    value instanceof RegExp ? value.source : value,
  );
}
