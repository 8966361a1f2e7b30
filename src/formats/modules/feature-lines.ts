import { stringifyExactly } from '../exact-json.js';
import type { Format } from '../format.js';
import { textOf } from '../vector/columns.js';
import { rewind } from '../vector/rings.js';

/** What a map layer is made from: GeoJSON features with ids that differ, one on each line. No client is offered it. */
export const featureLines: Format = {
  name: 'featureLines',
  label: 'a map layer',
  mimeTypes: ['application/x-ndjson'],
  syntax: 'opaque',
  extension: 'ndjson',
  keywords: [],
  write: {
    features(features, note) {
      const ids = features.flatMap(({ id }) => (id === undefined || id === null ? [] : textOf(id)));
      const keepsIds = new Set(ids).size === features.length;
      if (ids.length && !keepsIds)
        note("The features' ids are missing or repeated, so the collection numbers them anew.");
      rewind(features, () => {});
      return features.map((each, at) => `${stringifyExactly(keepsIds ? each : { ...each, id: at + 1 })}\n`).join('');
    },
  },
};
