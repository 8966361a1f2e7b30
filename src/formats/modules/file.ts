import { type Format, OCTET_STREAM } from '../format.js';
import { extensionFor, synonymsOf } from '../media-types.js';

/** Bytes that are never looked into or changed. */
export const file: Format = {
  name: 'file',
  label: 'a file',
  mimeTypes: [OCTET_STREAM],
  syntax: 'opaque',
  extension: 'dat',
  keywords: [],
  program: {
    mayBeFolder: true,
    adapt: ({ mimeType = OCTET_STREAM, extension, path = '' }) => ({
      mimeTypes: [mimeType, ...synonymsOf(mimeType)],
      extension: extension ?? /\.(\w+)\/*$/.exec(path)?.[1] ?? extensionFor(mimeType),
    }),
  },
};
