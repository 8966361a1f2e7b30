import { readTree, writeTree } from '../xml-tree.js';
import type { Gdal } from './library.js';

const OPTIONS = ['DOWNLOAD_SCHEMA=NO', 'EXPOSE_GML_ID=NO', 'EXPOSE_FID=NO'];
/** An element whose text a number could not give back: it has a leading zero, or more digits than a number holds. */
const CODE = /<(?:[^\s<>:/]+:)?([^\s<>:/]+)(?:\s[^<>]*)?>\s*(?:[+-]?0\d+|\d{19,})\s*</g;

/**
 * Opens source.gml. Without the document's schema GDAL guesses the fields, and writes its guess to a file. That is
 * corrected before the features are read: GDAL takes the postcode 007 for 7, and an envelope for two fields.
 */
export async function openGml(gdal: Gdal, content: Buffer, allText: boolean): Promise<number> {
  gdal.close(gdal.open('source.gml', 'GML', [...OPTIONS, 'WRITE_GFS=YES']));
  const guess = gdal.take('source.gfs');
  if (guess) {
    const codes = new Set(Array.from(content.toString().matchAll(CODE), (match) => match[1]));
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
