import { writeFeatures } from '../features.js';
import type { Format } from '../format.js';
import { geojson } from './geojson.js';

/** A ShakeMap's first field as lines, in place of its points. */
export const isolines: Format = {
  name: 'isolines',
  label: 'Isolines as GeoJSON',
  mimeTypes: ['application/vnd.geo+json', 'application/geo+json'],
  registeredType: 'application/geo+json',
  aliases: ['application/json'],
  schema: 'isolines',
  jsonSchema: { type: 'object', format: 'geojson-feature-collection', contentSchema: 'isolines' },
  syntax: 'json',
  extension: 'geojson',
  isAskedFor: ({ mimeType = '', schema }) => schema === 'isolines' || /;.*\bisolines\b/.test(mimeType),
  asRiesgos: true,
  read: geojson.read,
  write: { features: (features) => [...writeFeatures(features)].join('') },
};
