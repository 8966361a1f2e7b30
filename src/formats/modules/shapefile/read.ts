import { quote } from '../../../common/errors.js';
import type { Layer } from '../../features.js';
import type { Conversion } from '../../format.js';
import { readWithGdal } from '../../gdal/vector.js';
import type { Note } from '../../problems.js';
import { namesInZip } from '../../zip.js';
import { decoderOf } from './code-pages.js';
import { shapefilesIn } from './files.js';

const [INDEX_HEADER_BYTES, INDEX_ENTRY_BYTES] = [100, 8];
/** The size of a .dbf's own header, and of each field's after it. */
const FIELD_BYTES = 32;
const WIDEST_INTEGER = 18;
const OTHER_DATA = /\.(geojson|gml|gpkg|km[lz]|fgb|gpx)$/i;

export async function readShapefiles({ blob, scratch, maxDocument, note }: Conversion): Promise<Layer[]> {
  const found = await shapefilesIn(blob, scratch, { bytes: maxDocument, flag: '--max-document' });
  if (found.size > 1) note(`The shapefiles ${[...found.keys()].join(', ')} were merged into one layer.`);
  for (const name of await namesInZip(blob))
    if (OTHER_DATA.test(name)) note(`Only shapefiles are read from the zip; ${quote(name)} was left out.`);
  const layers: Layer[] = [];
  for (const members of found.values()) {
    const files: Record<string, Buffer> = { 'source.shp': Buffer.alloc(0) };
    for (const [suffix, file] of members) files[`source.${suffix}`] = await file.bytes();
    const [table, index] = [files['source.dbf'], files['source.shx']] as [Buffer, Buffer];
    const shapes = (index.length - INDEX_HEADER_BYTES) / INDEX_ENTRY_BYTES;
    const records = table.length < 8 ? 0 : table.readUInt32LE(4);
    if (records !== shapes) note(`It has ${shapes} shapes but ${records} rows of attributes, so they may not match.`);
    keepLongNumbers(table, note);
    // GDAL knows few code pages in WebAssembly. Latin-1 passes every byte through.
    const decode = decoderOf(table, String(files['source.cpg'] ?? ''), note);
    const withoutCrs = members.has('prj') ? 'has a .prj file that names no known CRS' : 'has no .prj file';
    for (const layer of await readWithGdal(files, ['ESRI Shapefile', 'ENCODING=ISO-8859-1'], { note, decode }))
      layers.push(layer.crs ? layer : { ...layer, withoutCrs });
  }
  return layers;
}

/** Marks a field as text if GDAL would read it as reals, and a value has more whole digits than a double holds. */
function keepLongNumbers(table: Buffer, note: Note): void {
  if (table.length < FIELD_BYTES) return;
  const [headerBytes, recordBytes] = [table.readUInt16LE(8), table.readUInt16LE(10) || 1];
  for (let at = FIELD_BYTES, offset = 1; at + FIELD_BYTES <= Math.min(headerBytes, table.length); at += FIELD_BYTES) {
    const [type, width = 0, decimals] = [table.toString('latin1', at + 11, at + 12), table[at + 16], table[at + 17]];
    const isReal = /[NF]/.test(type) && (width > WIDEST_INTEGER || !!decimals);
    for (let cell = headerBytes + offset; isReal && cell < table.length; cell += recordBytes) {
      if (!/^\s*-?[1-9]\d{15}/.test(table.toString('latin1', cell, cell + width))) continue;
      table.write('C', at + 11);
      table[at + 17] = 0;
      note(
        `The field ${quote(table.toString('latin1', at, at + 11).split('\0')[0] as string)} became text, to keep all digits.`,
      );
      break;
    }
    offset += width;
  }
}
