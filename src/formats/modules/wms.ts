import type { Format } from '../format.js';

/** Not the data, but the URL of a picture of it. */
export const wms: Format = {
  name: 'wms',
  label: 'WMS layer',
  mimeTypes: ['application/WMS'],
  syntax: 'opaque',
  extension: 'txt',
  map: 'url',
};

/** RIESGOS gives a ShakeMap as an object with such a URL for each measure of the shaking. */
export const wmsObject: Format = {
  name: 'wmsObject',
  label: 'WMS layers',
  mimeTypes: ['application/json'],
  syntax: 'json',
  extension: 'json',
  keywords: [],
  map: 'object',
};
