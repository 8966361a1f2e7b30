import { DataError, quote } from '../../common/errors.js';
import { layerCrs } from '../crs.js';
import type { Note } from '../problems.js';
import type { Geometry } from '../vector/geometry.js';
import { readWithGdal } from './vector.js';

const SRID = /^SRID=(\d+)\s*;\s*/i;
const HAS_SRID = 0x20000000;

/** Reads WKT, with or without PostGIS's `SRID=…;` before it. An empty text is no geometry. */
export async function readWkt(
  texts: string[],
  placeOf: (index: number) => string,
  note: Note,
): Promise<{ geometries: (Geometry | null)[]; crs?: string }> {
  const codes = new Set(texts.flatMap((text) => sridOf(text) ?? []));
  if (codes.size > 1) throw new DataError(`its geometries are in several systems (SRID ${[...codes].join(', ')})`);
  const lines = texts.map((text, index) => `${index},"${text.replace(SRID, '').replace(/[\s"]+/g, ' ')}"\n`);
  const files = { 'source.csv': `row,WKT\n${lines.join('')}` };
  const options: [string, ...string[]] = ['CSV', 'KEEP_GEOM_COLUMNS=NO', 'HEADERS=YES', 'MAX_LINE_SIZE=-1'];
  const [layer] = await readWithGdal(files, options, { note: (text) => /invalid WKT/i.test(text) || note(text) });
  const geometries = texts.map((text, index) => {
    const geometry = layer?.features[index]?.geometry ?? null;
    // GDAL gives no geometry for what it cannot read, and passes over whatever follows one.
    if (text && (!geometry || hasRemainder(text))) throw new DataError(`${placeOf(index)}: ${quote(text)} is not WKT`);
    return geometry;
  });
  const [code] = codes;
  return { geometries, crs: code && code !== '0' ? layerCrs(code) : undefined };
}

/** PostGIS exports a geometry as hexadecimal WKB, in which a flag of the type says that an SRID follows. */
function sridOf(text: string): string | undefined {
  if (!/^0[01][\da-f]{16}/i.test(text)) return SRID.exec(text)?.[1];
  const head = Buffer.from(text.slice(0, 18), 'hex');
  const integerAt = (at: number): number => (head[0] ? head.readUInt32LE(at) : head.readUInt32BE(at));
  return integerAt(1) & HAS_SRID ? String(integerAt(5)) : undefined;
}

function hasRemainder(text: string): boolean {
  let depth = 0;
  for (const { 0: bracket, index } of text.matchAll(/[()]/g)) {
    depth += bracket === '(' ? 1 : -1;
    if (depth === 0) return text.slice(index + 1).trim() !== '';
  }
  return false;
}
