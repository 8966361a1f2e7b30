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
