import type { DataBlob } from '../blob/blob.js';
import type { Scratch } from '../blob/scratch.js';
import type { Feature, Layer } from './features.js';
import type { Grid } from './gdal/raster.js';
import type { Note } from './problems.js';
import type { XmlRoot } from './xml-text.js';
import type { Tree } from './xml-tree.js';
import type { UnpackLimit } from './zip.js';

/** All that is known of one format. Each has a module in modules/. */
export interface Format {
  name: string;
  /** For messages. */
  label: string;
  /** The first is the one that WPS leads with. */
  mimeTypes: [string, ...string[]];
  /** The one that the OGC API uses, if it is not the first. */
  registeredType?: string;
  /** Also understood, though not listed. */
  aliases?: string[];
  schema?: string;
  /** What the OGC API's descriptions say of a JSON format. */
  jsonSchema?: object;
  /** `opaque` data counts as text if its media type says so. */
  syntax: 'xml' | 'json' | 'binary' | 'opaque';
  extension: string;
  /** The values of `defaultFormat` and `--format` that choose it. Absent: its name. */
  keywords?: string[];
  /** The keyword that also makes base64 the default. */
  base64Keyword?: string;
  /** Whether a client asks for it, where the media type and the schema alone do not tell. */
  isAskedFor?(hint: FormatHint): boolean;
  /** How binary data starts, raw and in base64, and what a message calls such data if not `label`. */
  signature?: { raw: RegExp; base64: RegExp; label?: string };
  /** The local names that an XML document's root may have. */
  roots?: string[];
  /** Detects it by its first characters, in place of `signature` and `roots`, and ahead of others that have those. */
  detect?(head: string, root?: XmlRoot): boolean;
  /** Like `detect`, but only asked if no other format is recognised. */
  resembles?(head: string): boolean;
  /** For a zip: whether these are the names of its files. It is asked ahead of `signature`. */
  holds?(names: string[]): boolean;
  /** What the caller should know of valid data. It runs in the server, so it reads only a little. */
  warnings?(blob: DataBlob): Promise<string[]>;
  /** Throws a DataError for invalid data. XML is known to be well-formed by then. */
  check?(blob: DataBlob, maxDepth: number): Promise<DocumentFacts>;
  /** It is a grid that MapServer reads. */
  isRaster?: true;
  /** A value is not the data, but the URL of a map of it, or an object of such URLs. */
  map?: 'url' | 'object';
  /** Features that are written in it are those that RIESGOS gives. */
  asRiesgos?: true;
  /** Set if its name is a `type` in definitions. */
  program?: ProgramType;
  /** A conversion takes the first of these forms that both formats have. Features and vectors also serve for each other. */
  read?: {
    tree?(conversion: Conversion): Promise<Tree>;
    grid?(conversion: Conversion): Promise<Grid>;
    vector?(conversion: Conversion): Promise<Layer[]>;
    /** In WGS 84. Unlike `vector`, it does not make the format one that every vector input takes. */
    features?(conversion: Conversion): Promise<Feature[]>;
  };
  write?: {
    /** From another dialect's tree. */
    tree?(tree: Tree): string;
    grid?(grid: Grid): Promise<Buffer>;
    vector?: {
      needs: VectorNeeds;
      write(layer: Layer, writing: Writing): Promise<DataBlob | Iterable<Buffer | string>>;
    };
    features?(features: Feature[], note: Note): string;
  };
}

/** What a layer must be like before it is written. */
export interface VectorNeeds {
  /** With `epsg` and `any`, a layer that has no CRS is written with none. */
  crs: 'wgs84' | 'epsg' | 'any';
  keepsMeasures?: true;
  keepsEmpty?: true;
  /** It has TINs and polyhedral surfaces. */
  keepsFaces?: true;
}

export interface Writing {
  /** For the layer and its files: letters, digits and underscores. */
  name: string;
  scratch: Scratch;
  note: Note;
}

/** A format that programs themselves read and write. */
interface ProgramType {
  /** The other formats that an input may come in. `vector` means all that have `read.vector`. */
  from?: Format[] | 'vector';
  /** The same for an output, and `write.vector`. */
  to?: Format[] | 'vector';
  /** What a program may write in its place. */
  dialects?: Format[];
  /** Its `schema` is a namespace, so a definition's is validated against only if it ends in .xsd. */
  schemaIsNamespace?: true;
  /** Set if a value is several files to a program. */
  files?: FileSet;
  /** An output's path may turn out to be a folder, which is sent as a zip. */
  mayBeFolder?: true;
  /** What an input's or output's own keys change. */
  adapt?(keys: { schema?: string; mimeType?: string; extension?: string; path?: string }): Partial<Format>;
  /** Writes every input again, in the one form that programs count on. It runs in a subprocess. */
  tidy?(conversion: Conversion): Promise<DataBlob>;
  /** Gives checked or converted data the form that programs count on. */
  normalize?(blob: DataBlob, scratch: Scratch, facts: DocumentFacts): Promise<DataBlob>;
}

/** The files of one value. `path` is the one that the program is told. */
export interface FileSet {
  /** What `path` must end in. */
  extension?: string;
  pathsOf(path: string): string[];
  unpack(blob: DataBlob, path: string, scratch: Scratch, limit: UnpackLimit): Promise<Map<string, DataBlob>>;
  /** Gives nothing if none of the files is there. */
  pack(fileAt: (path: string) => DataBlob | undefined, path: string, scratch: Scratch): Promise<DataBlob | undefined>;
}

/** What a check has found out. */
export interface DocumentFacts {
  /** Which of the format's forms it has, for `normalize`. */
  variant?: string;
  /** Programs cannot take it as it is, so it is converted to its own format. */
  needsConversion?: boolean;
  /** It says itself which CRS it is in. */
  namesCrs?: boolean;
  /** What the caller should know of it, if it is passed on as it is. */
  warnings?: string[];
}

/** Data that has been checked, and what a reader needs for it. */
export interface Conversion {
  blob: DataBlob;
  maxDepth: number;
  maxDocument: number;
  /** The CRS that came with the data, as in an HTTP header. It counts where the data names none. */
  statedCrs?: string;
  /** Features are to be those that RIESGOS gives. */
  asRiesgos?: true;
  scratch: Scratch;
  note: Note;
}

/** What a client says about the format of its data, or of the data that it wants. */
export interface FormatHint {
  mimeType?: string;
  schema?: string;
  encoding?: string;
}

export const OCTET_STREAM = 'application/octet-stream';

export const XML_SYNTAX: Pick<Format, 'mimeTypes' | 'syntax' | 'extension'> = {
  mimeTypes: ['text/xml', 'application/xml'],
  syntax: 'xml',
  extension: 'xml',
};

export function isUrl(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

export function isBase64(hint: FormatHint): boolean {
  return hint.encoding?.toLowerCase() === 'base64';
}

/** A media type without its parameters, in lower case. */
export function essenceOf(mimeType: string): string {
  return (mimeType.split(';')[0] as string).trim().toLowerCase();
}

export function isTextType(mimeType: string): boolean {
  return /^text\/|[/+](xml|json|wms)$/.test(essenceOf(mimeType));
}

/** Whether data of this format can stand in an XML document only as base64. */
export function isBinary(format: Format): boolean {
  return format.syntax === 'binary' || (format.syntax === 'opaque' && !isTextType(format.mimeTypes[0]));
}

/** What kind of layer data of this format is on a map. */
export function spatialKindOf({ isRaster, read }: Format): 'raster' | 'vector' | undefined {
  if (isRaster || read?.grid) return 'raster';
  return read?.vector || read?.features ? 'vector' : undefined;
}

export function charsetIn(mimeType = ''): string | undefined {
  return /charset="?([\w-]+)/i.exec(mimeType)?.[1];
}
