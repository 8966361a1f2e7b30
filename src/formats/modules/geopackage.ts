import { DataError } from '../../common/errors.js';
import type { Format } from '../format.js';

export const geopackage: Format = {
  name: 'geopackage',
  label: 'GeoPackage',
  mimeTypes: ['application/geopackage+sqlite3'],
  aliases: [
    'application/x-gpkg',
    'application/geopackage',
    'application/x-sqlite3',
    'application/geopackage+vnd.sqlite3',
  ],
  syntax: 'binary',
  extension: 'gpkg',
  signature: { raw: /^SQLite format 3\0/, base64: /^\s*U1FMaXRl/ },
  async warnings(blob) {
    const head = await blob.slice(0, 100);
    // SQLite's header has the size of a page, and their number if the two counters of changes agree.
    const pages = head.length === 100 && head.readUInt32BE(24) === head.readUInt32BE(92) ? head.readUInt32BE(28) : 0;
    if (head.length < 100 || blob.size < pages * (head.readUInt16BE(16) === 1 ? 65_536 : head.readUInt16BE(16)))
      throw new DataError('the GeoPackage breaks off before its end');
    return head.toString('latin1', 68, 70) === 'GP'
      ? []
      : ['It is an SQLite database that is not marked as a GeoPackage.'];
  },
  program: { from: 'vector', to: 'vector' },
  read: {
    async vector({ blob, note }) {
      const { readWithGdal } = await import('../gdal/vector.js');
      return readWithGdal({ 'source.gpkg': await blob.bytes() }, ['GPKG', 'LIST_ALL_TABLES=NO'], {
        note,
        isGeoPackage: true,
      });
    },
  },
  write: {
    vector: {
      needs: { crs: 'any', keepsMeasures: true, keepsFaces: true, keepsEmpty: true },
      async write(layer, writing) {
        const { GEOPACKAGE_OPTIONS, writeLayer } = await import('../gdal/vector.js');
        return writeLayer(layer, writing, {
          driver: 'GPKG',
          files: ['target.gpkg'],
          options: GEOPACKAGE_OPTIONS.slice(2),
        });
      },
    },
  },
};
