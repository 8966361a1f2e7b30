import { DataError } from '../../common/errors.js';
import { parseCrs } from '../../process/crs.js';
import type { Note } from '../features.js';
import { readTree, writeTree } from '../xml-tree.js';
import type { Gdal } from './library.js';

const OPTIONS = ['DOWNLOAD_SCHEMA=NO', 'GML_ATTRIBUTES_TO_OGR_FIELDS=YES'];
/** An element whose text a number could not give back: it has a leading zero or plus, or more digits than a number holds. */
const CODE = /<(?:[^\s<>:/]+:)?([^\s<>:/]+)(?:\s[^<>]*)?>\s*(?:-?0\d+|\+\d+|\d{19,})\s*</g;
const GEOMETRY_PROPERTY =
  /<(?!gml:)(?:[^\s<>:/]+:)?([^\s<>:/]+)>\s*<gml:(?:Multi\w+|Point|LineString|Polygon|Curve|Surface)\b/g;

/**
 * Opens source.gml. Without the document's schema GDAL guesses the fields, and writes its guess to a file. That is
 * corrected before the features are read: GDAL takes the postcode 007 for 7, and an envelope for two fields.
 */
export async function openGml(
  gdal: Gdal,
  text: string,
  { allText, note }: { allText?: boolean; note: Note },
): Promise<number> {
  checkOneCrs(text);
  const holders = new Set(Array.from(text.matchAll(GEOMETRY_PROPERTY), (match) => match[1]));
  if (holders.size > 1)
    note(`It has geometries in ${[...holders].join(', ')}; a feature that has several keeps its last.`);
  // Where some positions state their dimension, the others have two, whatever the envelope says.
  gdal.configure('GML_SRS_DIMENSION_IF_MISSING', /posList[^<>]*srsDimension/.test(text) ? '2' : undefined);
  gdal.close(gdal.open('source.gml', 'GML', [...OPTIONS, 'WRITE_GFS=YES']));
  const guess = gdal.take('source.gfs');
  if (guess) {
    const codes = new Set(Array.from(text.matchAll(CODE), (match) => match[1]));
    const classes = await readTree([guess], 16);
    for (const featureClass of classes.all('GMLFeatureClass')) {
      for (const field of featureClass.all('PropertyDefn')) {
        const path = field.find('ElementPath')?.text.split('|') ?? [];
        const type = field.ensure('Type');
        if (path[0] === 'boundedBy') featureClass.remove(field);
        else if (allText || codes.has(path.at(-1))) {
          type.text = type.text.endsWith('List') ? 'StringList' : 'String';
          for (const subtype of field.all('Subtype')) field.remove(subtype);
        }
      }
    }
    gdal.put('source.gfs', writeTree(classes).replace(/^<\?.*?\?>/, ''));
  }
  return gdal.open('source.gml', 'GML', [...OPTIONS, 'WRITE_GFS=NO']);
}

/** GDAL would drop the CRS of them all. */
function checkOneCrs(text: string): void {
  const names = new Set(
    Array.from(
      text.matchAll(/<(?![^\s<>]*(?:Envelope|Box)\b)[^<>]*?\ssrsName=["']([^"']+)/g),
      (match) => match[1] as string,
    ),
  );
  const codes = new Set([...names].map((name) => parseCrs(name).code));
  if (codes.size > 1)
    throw new DataError(
      `its geometries are in several systems (${[...codes].slice(0, 5).join(', ')}); send them in one`,
    );
}

/** GDAL writes xsi:nil for a null, but declares the prefix only when it writes a schema. */
export function declaringXsi(gml: Buffer): Buffer {
  const at = gml.indexOf('xmlns:');
  if (!gml.includes(' xsi:nil') || gml.subarray(0, 1000).includes('xmlns:xsi')) return gml;
  return Buffer.concat([
    gml.subarray(0, at),
    Buffer.from('xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '),
    gml.subarray(at),
  ]);
}
