import { GEOJSON_TYPE, ITEMS_PER_PAGE, MOST_ITEMS } from './collections.js';
import { body, inPath, operation, PROCESS, query } from './openapi-operation.js';
import { text } from './openapi-schemas.js';
import type { ApiDefinition } from './openapi-types.js';
import { SLD_TYPE } from './wire.js';

const COLLECTION = inPath(
  'collectionId',
  'COLLECTION',
  'A jobID, a full stop, and the identifier of a spatial output.',
);
const OBJECT = { type: 'object' };

export const COLLECTION_PATHS: ApiDefinition['paths'] = {
  '/collections': {
    get: operation('Maps', {
      operationId: 'getCollections',
      summary: 'List your vector results',
      description: 'They are those of your latest 1,000 jobs. The list is empty for a caller who may not list jobs.',
      responses: { 200: body('The collections.', OBJECT) },
    }),
  },
  '/collections/{collectionId}': {
    get: operation('Maps', {
      operationId: 'describeCollection',
      summary: 'Describe a spatial result',
      description: 'It has its extent, and links to its XYZ tiles, its WMS and, unless it is a raster, its features.',
      parameters: [COLLECTION],
      responses: { 200: body('The collection.', OBJECT) },
    }),
  },
  '/collections/{collectionId}/items': {
    get: operation('Maps', {
      operationId: 'getFeatures',
      summary: "Get a vector result's features",
      description: 'They are in WGS 84, in the order of the result.',
      parameters: [
        COLLECTION,
        query(
          'limit',
          { type: 'integer', minimum: 1, maximum: MOST_ITEMS, default: ITEMS_PER_PAGE },
          'The size of a page.',
        ),
        query('offset', { type: 'integer', minimum: 0 }, 'How many features come before the page.'),
        query(
          'bbox',
          { type: 'array', minItems: 4, maxItems: 6, items: { type: 'number' } },
          'Only the features that meet this box, or have no geometry: west, south, east and north.',
        ),
        query('datetime', text(), 'A time or an interval. Every feature matches, since none is known to have a time.'),
      ],
      responses: { 200: body('A page of features.', OBJECT, GEOJSON_TYPE) },
    }),
  },
  '/collections/{collectionId}/items/{featureId}': {
    get: operation('Maps', {
      operationId: 'getFeature',
      summary: 'Get one feature',
      description: 'Features that have no ids, or the same ones, are numbered from 1.',
      parameters: [COLLECTION, inPath('featureId', '1', "The feature's id.")],
      responses: { 200: body('The feature.', OBJECT, GEOJSON_TYPE) },
    }),
  },
  '/processes/{processID}/styles/{outputID}': {
    get: operation('Maps', {
      operationId: 'getStyle',
      summary: "Get an output's style",
      description: "An output that has one gives its URL as x-dockwps.style in the process's description.",
      parameters: [
        { ...PROCESS, example: 'hillshade' },
        inPath('outputID', 'hillshade', 'The identifier of an output.'),
      ],
      responses: { 200: body('The style.', text(), SLD_TYPE) },
    }),
  },
};
