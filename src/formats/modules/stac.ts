import type { Format } from '../format.js';

/** The other form of a folder: a catalogue, an item or several, whose assets are its files. */
export const stac: Format = {
  name: 'stac',
  label: 'STAC',
  mimeTypes: ['application/json', 'application/geo+json'],
  jsonSchema: { type: 'object', format: 'stac' },
  syntax: 'json',
  extension: 'json',
  keywords: [],
};
