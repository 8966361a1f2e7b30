import type { Note } from '../features.js';
import type { Layer } from './layers.js';

const LIST_TYPES = ['StringList', 'IntegerList', 'Integer64List', 'RealList'];

/**
 * The ogr2ogr options that select a layer and carry over what the target's driver would drop or choke on.
 * `text` is the source, where that is GeoJSON or GML.
 */
export function fieldOptions({ name, fields }: Layer, target: string, text: string, note: Note): string[] {
  const names = fields.map((field) => field.name);
  const lowerNames = names.map((field) => field.toLowerCase());
  const lists = /^(shapefile|kml)$/.test(target) ? fields.filter(({ type }) => LIST_TYPES.includes(type)) : [];
  const options = lists.length ? ['-mapFieldType', LIST_TYPES.map((type) => `${type}=String(JSON)`).join()] : [];
  for (const list of lists) note(`The list ${list.name} became text.`);
  if (target === 'shapefile' && /\d[eE]-0?([1-9]\d|[6-9])|\b0\.0{6,}[1-9]/.test(text))
    note('A shapefile keeps 15 decimals, so very small numbers lose digits.');
  if (target === 'kml' && lowerNames.indexOf('name') !== lowerNames.lastIndexOf('name'))
    note('Of the fields called name, KML keeps one.');

  const badName = (field: string): boolean => target.startsWith('gml') && /^[\d.-]/.test(field);
  // GDAL keeps a feature's id as a field only if it is text.
  const hasNumericIds = target !== 'geojson' && !lowerNames.includes('id') && /"id"\s*:\s*\d/.test(text);
  if (!hasNumericIds && !names.some(badName)) return [...options, name];
  const quoted = (identifier: string): string => `"${identifier.replace(/["\\]/g, '\\$&')}"`;
  const columns = names.map((field) => quoted(field) + (badName(field) ? ` AS ${quoted(`_${field}`)}` : ''));
  for (const field of names.filter(badName)) note(`The field ${field} became _${field}, as XML wants it.`);
  if (hasNumericIds && lowerNames.includes('fid')) note("The features' ids were left out.");
  else if (hasNumericIds) columns.push('FID AS id');
  return [...options, '-dialect', 'OGRSQL', '-sql', `SELECT ${columns.join(', ')} FROM ${quoted(name)}`];
}
