import type { Format } from '../format.js';

/** To a program, any table. As vector data, one with columns of coordinates or with a column of WKT. */
export const csv: Format = {
  name: 'csv',
  label: 'CSV',
  mimeTypes: ['text/csv'],
  aliases: ['application/csv', 'text/tab-separated-values', 'application/vnd.ms-excel', 'text/plain'],
  syntax: 'opaque',
  extension: 'csv',
  // A comma proves little, so this is tried after all other formats.
  resembles: (head) => !/^\s*[<[{]|\0/.test(head) && /[,;\t|].*[\r\n]|^\W*wkt\W*$/im.test(head),
  program: { tidy: async (conversion) => (await import('./csv/tidy.js')).tidyCsv(conversion) },
  read: { vector: async (conversion) => [await (await import('./csv/read.js')).readCsv(conversion)] },
  write: {
    vector: {
      needs: { crs: 'wgs84', keepsMeasures: true, keepsEmpty: true },
      write: async (layer, { note }) => (await import('./csv/write.js')).writeCsv(layer, note),
    },
  },
};
