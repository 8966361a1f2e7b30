import { kml } from '@tmcw/togeojson';
import { DOMParser } from '@xmldom/xmldom';
import type { Feature, Note } from './features.js';
import { readTree, writeTree } from './xml-tree.js';

/** togeojson would turn these into attributes. */
const STYLING = ['Style', 'StyleMap', 'styleUrl'];
const OUTSIDE = ['NetworkLink', 'GroundOverlay'];

/** GDAL's KML driver reads no ExtendedData, and the one that does is not in its WebAssembly build. */
export async function readKml(bytes: Buffer, note: Note): Promise<Feature[]> {
  // Written anew, it has no prefixes and no spaces inside positions, on both of which togeojson trips in silence.
  const root = await readTree([bytes], Number.POSITIVE_INFINITY);
  for (const tree of root.descendants()) {
    for (const { name } of tree.children.filter((child) => OUTSIDE.includes(child.name)))
      note(`The KML's ${name} points to other files, and was left out.`);
    tree.children = tree.children.filter(({ name }) => !STYLING.includes(name) && !OUTSIDE.includes(name));
    if (tree.name === 'coordinates')
      tree.text = tree.text
        .split(',')
        .map((part) => part.trim())
        .join(',');
    if (tree.namespace.includes('/kml/ext/')) tree.name = `gx:${tree.name}`;
  }
  const text = writeTree(Object.assign(root, { attributes: { 'xmlns:gx': 'urn:gx' } }));
  const { features } = kml(new DOMParser({ onError: () => {} }).parseFromString(text, 'text/xml'));
  return (features as Feature[]).map((feature) => ({ ...feature, geometry: asMulti(feature.geometry) }) as Feature);
}

/** KML has only one kind of collection, where other formats have one for each kind of member. */
function asMulti(geometry: object | null): object | null {
  const { geometries } = (geometry ?? {}) as { geometries?: { type: string; coordinates: unknown }[] };
  const type = geometries?.[0]?.type ?? '';
  if (!geometries?.every((member) => member.type === type) || !/^(Point|LineString|Polygon)$/.test(type))
    return geometry;
  return { type: `Multi${type}`, coordinates: geometries.map(({ coordinates }) => coordinates) };
}
