import { posix } from 'node:path';
import type { ComplexType, Parameter } from '../process/definition.js';

export interface Format {
  name: string;
  /** The first is the one that descriptions lead with. */
  mimeTypes: [string, ...string[]];
  schema?: string;
  /** `opaque` is the type `file`: bytes that are never looked into or changed. */
  syntax: 'xml' | 'json' | 'binary' | 'opaque';
  extension: string;
  /** The local names that an XML document's root may have. */
  roots?: string[];
}

/** What a client says about the format of its data, or of the data that it wants. */
export interface FormatHint {
  mimeType?: string;
  schema?: string;
  encoding?: string;
}

export const OCTET_STREAM = 'application/octet-stream';
const XML_TYPES: Format['mimeTypes'] = ['text/xml', 'application/xml'];

function xml(name: string, schema?: string, roots?: string[]): Format {
  return { name, mimeTypes: XML_TYPES, schema, syntax: 'xml', extension: 'xml', roots };
}

export const FORMATS = {
  file: { name: 'file', mimeTypes: [OCTET_STREAM], syntax: 'opaque', extension: 'dat' },
  xml: xml('xml'),
  json: { name: 'json', mimeTypes: ['application/json'], syntax: 'json', extension: 'json' },
  geojson: {
    name: 'geojson',
    mimeTypes: ['application/vnd.geo+json', 'application/geo+json', 'application/json'],
    syntax: 'json',
    extension: 'geojson',
  },
  geotiff: {
    name: 'geotiff',
    mimeTypes: ['image/geotiff', 'image/tiff', 'image/tiff; application=geotiff'],
    syntax: 'binary',
    extension: 'tif',
  },
  shapefile: {
    name: 'shapefile',
    mimeTypes: ['application/x-zipped-shp', 'application/zip'],
    syntax: 'binary',
    extension: 'zip',
  },
  quakeml: xml('quakeml', 'http://quakeml.org/xmlns/quakeml/1.2/QuakeML-1.2.xsd', ['quakeml', 'eventParameters']),
  shakemap: xml('shakemap', 'http://earthquake.usgs.gov/eqcenter/shakemap', ['shakemap_grid']),
  nrml: xml('nrml', 'http://openquake.org/xmlns/nrml/0.5', ['nrml']),
} satisfies Record<ComplexType, Format>;

export function isUrl(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

/** The format that the program itself reads or writes. */
export function ownFormat({ type, schema, mimeType, extension, path }: Parameter): Format {
  const format: Format = FORMATS[type as ComplexType];
  if (type === 'xml' && schema && isUrl(schema)) return { ...format, schema };
  if (type !== 'file') return format;
  const suffix = extension ?? /\.(\w+)$/.exec(posix.basename(path ?? ''))?.[1] ?? format.extension;
  return { ...format, mimeTypes: [mimeType ?? OCTET_STREAM], extension: suffix };
}

/** The formats that a client may use, the default first. */
export function offeredFormats(parameter: Parameter): [Format, ...Format[]] {
  return [ownFormat(parameter)];
}

/** The XSD that a parameter's data must pass. ShakeMap's and NRML's "schemas" are namespaces, not XSDs. */
export function schemaToValidate({ type, schema }: Parameter): string | undefined {
  if (!schema || FORMATS[type as ComplexType]?.syntax !== 'xml') return undefined;
  return type === 'xml' || type === 'quakeml' || /\.xsd$/i.test(schema) ? schema : undefined;
}

export function isBase64(hint: FormatHint): boolean {
  return hint.encoding?.toLowerCase() === 'base64';
}

/** A media type without its parameters, in lower case. */
export function essenceOf(mimeType: string): string {
  return (mimeType.split(';')[0] as string).trim().toLowerCase();
}

export function isTextType(mimeType: string): boolean {
  return /^text\/|[/+](xml|json)$/.test(essenceOf(mimeType));
}

/** Whether data of this format can stand in an XML document only as base64. */
export function isBinary(format: Format): boolean {
  return format.syntax === 'binary' || (format.syntax === 'opaque' && !isTextType(format.mimeTypes[0]));
}
