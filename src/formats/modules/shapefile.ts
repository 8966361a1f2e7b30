import type { Format } from '../format.js';
import { pack, SUFFIXES, sibling, unpack } from './shapefile/files.js';

export const shapefile: Format = {
  name: 'shapefile',
  label: 'a shapefile',
  mimeTypes: ['application/x-zipped-shp', 'application/zip', 'application/x-zip-compressed'],
  aliases: ['application/x-shapefile', 'application/vnd.shp', 'application/x-esri-shape'],
  syntax: 'binary',
  extension: 'zip',
  signature: { raw: /^PK/, base64: /^\s*UEs/, label: 'a zip' },
  holds: (names) => names.some((name) => /\.shp$/i.test(name)),
  program: {
    from: 'vector',
    to: 'vector',
    files: { extension: 'shp', pathsOf: (path) => SUFFIXES.map((suffix) => sibling(path, suffix)), unpack, pack },
  },
  read: { vector: async (conversion) => (await import('./shapefile/read.js')).readShapefiles(conversion) },
  write: {
    vector: {
      needs: { crs: 'any', keepsMeasures: true, keepsFaces: true },
      write: async (layer, writing) => (await import('./shapefile/write.js')).writeShapefiles(layer, writing),
    },
  },
};
