import type { Format } from '../format.js';

/** A folder with all that is in it. It comes as a zip or a tar, and leaves as a zip. */
export const directory: Format = {
  name: 'directory',
  label: 'a folder in a zip or a tar',
  mimeTypes: ['application/zip', 'application/x-tar', 'application/gzip'],
  aliases: [
    'application/x-zip-compressed',
    'application/x-gtar',
    'application/x-compressed-tar',
    'application/tar+gzip',
  ],
  syntax: 'binary',
  extension: 'zip',
  keywords: [],
  program: {},
};
