import type { Field } from '../model.js';

/** Formats whose last part is a media type. */
const REGISTRIES =
  /^(?:https?:\/\/(?:www\.)?(?:iana\.org\/assignments\/media-types|opengis\.net\/def\/media-type\/ogc\/1\.0)\/|iana:)?([a-z]+\/[\w.+-]+(?:;.*)?)$/i;

const OGC_TYPES: Record<string, string> = {
  geotiff: 'image/tiff; application=geotiff',
  netcdf: 'application/x-netcdf',
};

const EDAM_TYPES: Record<string, string> = {
  1929: 'text/x-fasta',
  1964: 'text/plain',
  2332: 'application/xml',
  3464: 'application/json',
  3475: 'text/tab-separated-values',
  3508: 'application/pdf',
  3579: 'image/jpeg',
  3590: 'application/x-hdf5',
  3591: 'image/tiff',
  3603: 'image/png',
  3650: 'application/x-netcdf',
  3750: 'application/yaml',
  3752: 'text/csv',
  3987: 'application/zip',
};

export function mediaTypeOf(format: string): string | undefined {
  const edam = /^https?:\/\/edamontology\.org\/format_(\d+)$/.exec(format)?.[1];
  const ogc = /opengis\.net\/def\/media-type\/ogc\/1\.0\/(geotiff|netcdf)$/.exec(format)?.[1];
  return edam ? EDAM_TYPES[edam] : ogc ? OGC_TYPES[ogc] : REGISTRIES.exec(format)?.[1];
}

/** The media types of a field's formats, or none unless each format has one. */
export function mediaTypesOf({ formats }: Field): string[] {
  const types = formats.map(({ written }) => mediaTypeOf(String(written)));
  return types.includes(undefined) ? [] : [...new Set(types as string[])];
}
