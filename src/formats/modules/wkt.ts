import { featureOf } from '../features.js';
import type { Format } from '../format.js';

const START =
  /^\s*(SRID=\d+\s*;\s*)?(MULTI)?(POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|CURVE|SURFACE|POLYHEDRALSURFACE|TIN|TRIANGLE)\s*(Z?M?\s*\(|Z?M?\s+EMPTY)/i;
/** A geometry may span lines, and the next one starts on a new line. */
const NEXT = /(?<=\)|EMPTY)\s*\n\s*(?=[a-z])/i;

/** Well-known text: one geometry, or one on each line. */
export const wkt: Format = {
  name: 'wkt',
  label: 'WKT',
  mimeTypes: ['application/wkt'],
  aliases: ['text/wkt', 'application/ewkt', 'text/plain'],
  syntax: 'opaque',
  extension: 'wkt',
  detect: (head) => START.test(head),
  read: {
    async vector({ blob, note }) {
      const { readWkt } = await import('../gdal/wkt.js');
      const texts = String(await blob.bytes())
        .trim()
        .split(NEXT);
      const { geometries, crs } = await readWkt(texts, (index) => `geometry ${index + 1}`, note);
      return [{ features: geometries.map((geometry) => featureOf(geometry, {})), crs, withoutCrs: 'names no CRS' }];
    },
  },
};
