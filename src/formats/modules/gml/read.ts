import { DataError, quote } from '../../../common/errors.js';
import { strictParser } from '../../check-xml.js';
import { layerCrs } from '../../crs.js';
import type { Layer } from '../../features.js';
import type { Conversion } from '../../format.js';
import { Gdal, readLayers } from '../../gdal/vector.js';
import type { Note } from '../../problems.js';
import { censusOf } from '../../vector/census.js';
import { guessTypes } from '../../vector/columns.js';
import { asPlainUtf8, rootOf } from '../../xml-text.js';
import { readTree, type Tree, writeTree } from '../../xml-tree.js';
import { GML_NAMESPACE, MARK, type PlainGml, plainGml } from './plain.js';

const OPTIONS = ['DOWNLOAD_SCHEMA=NO', 'GML_ATTRIBUTES_TO_OGR_FIELDS=YES', 'EMPTY_AS_NULL=NO'];
const COLLECTION = /(Feature|Value)Collection$|^(Bag|Array|msGMLOutput)$/i;
const GEOMETRY_PROPERTY =
  /<(?!gml:)(?:[^\s<>:/]+:)?([^\s<>:/]+)>\s*<gml:(?:Multi\w+|Point|LineString|Polygon|Curve|Surface)\b/g;
const MEMBER_WITH_CONTENT = /<(?:[^\s<>:/]+:)?(?:featureMembers?|members?)(?:\s[^<>]*)?(?<!\/)>\s*<[^/!]/;

export async function readGml({ blob, scratch, note }: Conversion): Promise<Layer[]> {
  const plain = plainGml(asCollection(await (await asPlainUtf8(blob, scratch)).bytes()), note);
  const { text, crs } = plain;
  const holders = new Set(Array.from(text.matchAll(GEOMETRY_PROPERTY), (match) => match[1]));
  if (holders.size > 1)
    note(`It has geometries in ${[...holders].join(', ')}; a feature that has several keeps its last.`);
  const layers = await Gdal.use(async (gdal) => {
    gdal.put('source.gml', text);
    return readLayers(gdal, await openAsText(gdal, note), { note, omitsNulls: true });
  });
  checkComplete(plain, layers, note);
  for (const layer of layers) {
    for (const { properties } of layer.features) unmark(properties ?? {});
    guessTypes(layer.features);
    // GDAL gives no CRS where one is spelled in two ways.
    if (crs && /EPSG:+\d+$/.test(crs)) layer.crs ??= layerCrs(crs);
    if (crs && !layer.crs) layer.withoutCrs = `names the CRS ${quote(crs)}, which is unknown`;
  }
  return layers;
}

function unmark(properties: Record<string, unknown>): void {
  const restored = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(restored) : value === MARK ? null : String(value).replace(MARK, '');
  for (const [name, value] of Object.entries(properties)) properties[name] = restored(value);
}

/** GDAL reads the members of a collection, so a lone feature or a bare geometry is put into one. */
function asCollection(gml: Buffer): string {
  const root = rootOf(gml);
  const text = String(gml);
  if (root?.name.endsWith('ExceptionReport')) throw new DataError(`it is another server's ${root.name}, not data`);
  if (!root || COLLECTION.test(root.name)) return text;
  const namespace = /["'](http:\/\/www\.opengis\.net\/gml[/\d.]*)["']/.exec(text)?.[1];
  if (!namespace) throw new DataError(`it is XML with the root ${quote(root.name)}, and has nothing of GML`);
  const content = String(gml.subarray(root.offset));
  const collection = (members: string): string =>
    `<g:FeatureCollection xmlns:g="${namespace}">${members}</g:FeatureCollection>`;
  if (/^featureMembers?$/.test(root.name)) return collection(content);
  const isGeometry = GML_NAMESPACE.test(root.namespace);
  const isEmptyCollection = !isGeometry && /collection/i.test(root.name) && plainGml(text, () => {}).numbers === 0;
  if (isEmptyCollection || (!isGeometry && hasMembers(text))) return text;
  const feature = isGeometry ? `<feature><geometry>${content}</geometry></feature>` : content;
  return collection(`<g:featureMember>${feature}</g:featureMember>`);
}

/** Whether a child of the root is called a member, and holds an element. */
function hasMembers(text: string): boolean {
  const parser = strictParser();
  const path: string[] = [];
  let found = false;
  parser.on('opentag', ({ local }) => {
    found ||= path.length === 2 && /members?$/i.test(path[1] as string);
    path.push(local);
  });
  parser.on('closetag', () => path.pop());
  for (let at = 0; at < text.length && !found; at += 65_536) parser.write(text.slice(at, at + 65_536));
  return found;
}

/**
 * Without the document's schema GDAL guesses the fields, and writes its guess to a file. That is corrected before the
 * features are read: GDAL takes the postcode 007 for 7.
 */
async function openAsText(gdal: Gdal, note: Note): Promise<number> {
  gdal.close(gdal.open('source.gml', 'GML', [...OPTIONS, 'WRITE_GFS=YES']));
  const guess = gdal.take('source.gfs');
  if (guess) {
    const classes = await readTree([guess], 16);
    for (const featureClass of classes.all('GMLFeatureClass')) {
      // With a type, GDAL would make all geometries of that type.
      for (const type of featureClass.all('GeometryType')) if (type.text !== '100') featureClass.remove(type);
      for (const field of featureClass.all('PropertyDefn')) {
        noteRenaming(field, note);
        const type = field.ensure('Type');
        type.text = type.text.endsWith('List') ? 'StringList' : 'String';
        for (const detail of [...field.all('Subtype'), ...field.all('Width')]) field.remove(detail);
      }
    }
    gdal.put('source.gfs', writeTree(classes).replace(/^<\?.*?\?>/, ''));
  }
  return gdal.open('source.gml', 'GML', [...OPTIONS, 'WRITE_GFS=NO']);
}

/** GDAL adds underscores to a name that another field has, in any letter case. */
function noteRenaming(field: Tree, note: Note): void {
  const [name = '', path = ''] = [field.textOf('Name'), field.textOf('ElementPath')];
  if (/_*$/.exec(name)?.[0] !== /_*$/.exec(path)?.[0]) note(`The field ${quote(path)} became ${quote(name)}.`);
}

/** GDAL passes over what it does not understand, so what it gave is held against the text. */
function checkComplete({ text, numbers: written, isSegmented }: PlainGml, layers: Layer[], note: Note): void {
  const { features, vertices, heights } = censusOf(
    layers.flatMap((layer) => layer.features.map(({ geometry }) => geometry)),
  );
  const read = 2 * vertices + heights;
  if (features === 0 && (written > 0 || MEMBER_WITH_CONTENT.test(text)))
    throw new DataError('it is not empty, but no feature could be read from it');
  if (written > 0 && read === 0) throw new DataError('it has coordinates, but no geometry could be read from it');
  if (read < written && !isSegmented) note(`Of the ${written} numbers in its geometries, ${read} were read.`);
  if (features === 0 && /[mM]ember\s[^<>]*href=/.test(text))
    throw new DataError('its features are only linked to, and links are not followed');
}
