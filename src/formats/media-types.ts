import { extension, lookup } from 'mime-types';
import { essenceOf, isTextType, OCTET_STREAM } from './format.js';

/** Names that clients use for the same data. A name with `x-` in it counts as the one without. */
const SYNONYMS = [
  ['application/x-netcdf', 'application/netcdf'],
  ['application/zip', 'application/x-zip-compressed'],
  ['application/gzip', 'application/x-gzip'],
  ['application/x-hdf5', 'application/x-hdf'],
  ['text/xml', 'application/xml'],
  ['text/csv', 'application/csv'],
  ['image/jpeg', 'image/jpg'],
  ['image/tiff', 'image/geotiff'],
  ['application/geo+json', 'application/vnd.geo+json'],
  ['application/yaml', 'text/yaml'],
];

/** Where the general table has none, or not the one that scientists use. */
const EXTENSIONS: Record<string, string> = {
  'application/octet-stream': 'dat',
  'application/x-hdf5': 'h5',
  'application/x-grib': 'grib',
  'application/x-grib2': 'grib2',
  'application/geopackage+sqlite3': 'gpkg',
  'application/vnd.apache.parquet': 'parquet',
  'application/postscript': 'ps',
  'audio/mpeg': 'mp3',
  'image/tiff': 'tif',
  'text/x-fasta': 'fasta',
  'application/x-fasta': 'fasta',
};

/** By extension. */
const SIGNATURES: Record<string, RegExp> = {
  png: /^\x89PNG/,
  jpg: /^\xff\xd8\xff/,
  gif: /^GIF8/,
  tif: /^(II[*+]\0|MM\0[*+])/,
  webp: /^RIFF.{4}WEBP/s,
  pdf: /^%PDF/,
  svg: /<(\w+:)?svg[\s/>]|<!DOCTYPE svg/,
  nc: /^(CDF.\0|\x89HDF)/s,
  zip: /^PK/,
};

export function isSameType(first: string, second: string): boolean {
  return essenceOf(first).replace('/x-', '/') === essenceOf(second).replace('/x-', '/');
}

/** The other media types under which a client may send or ask for data of this one. */
export function synonymsOf(mimeType: string): string[] {
  const group = SYNONYMS.find((names) => names.some((name) => isSameType(name, mimeType))) ?? [];
  const names = isTextType(mimeType) ? [...group, 'text/plain'] : group;
  return names.filter((name) => name !== essenceOf(mimeType));
}

export function typeOfFile(name: string): string {
  return lookup(name) || OCTET_STREAM;
}

/** The usual extension of files of this type, or "dat". */
export function extensionFor(mimeType: string): string {
  const names = [essenceOf(mimeType), ...synonymsOf(mimeType).filter((name) => name !== 'text/plain')];
  const known = names
    .map((name) => (Object.hasOwn(EXTENSIONS, name) ? EXTENSIONS[name] : extension(name)))
    .find(Boolean);
  return known || /[/+](json|xml|zip)$/.exec(essenceOf(mimeType))?.[1] || (isTextType(mimeType) ? 'txt' : 'dat');
}

/** The one of the types that data starts like, if they can be told by their first bytes. */
export function typeShown(head: Buffer, mimeTypes: string[]): string | undefined {
  const text = head.toString('latin1');
  return mimeTypes.find((mimeType) => signatureOf(mimeType)?.test(text));
}

export function signatureOf(mimeType: string): RegExp | undefined {
  return SIGNATURES[extensionFor(mimeType)];
}
