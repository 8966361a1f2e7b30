import { DataError, quote } from '../../../common/errors.js';
import { parseBoolean } from '../../booleans.js';
import { utcDateTime } from '../../dates.js';
import { ExactNumber } from '../../exact-json.js';
import { type Feature, pointFeature } from '../../features.js';
import { plainInteger, plainNumber } from '../../numbers.js';
import { type Note, rethrowAt } from '../../problems.js';
import { textOf as textOfValue } from '../../vector/columns.js';
import { type Geometry, type Position, partsOf } from '../../vector/geometry.js';
import { Tree } from '../../xml-tree.js';
import { fromOldDialect, preferred } from './dialects.js';
import { BRANCHES, PROPERTIES, type PropertyKind } from './properties.js';

const POSITION = ['origin.longitude.value', 'origin.latitude.value'];
const ID_PROPERTIES = ['publicID', 'id', 'gml_id', 'fid'];
const HAVE_IDS = ['origin', 'magnitude', 'focalMechanism', 'momentTensor', 'amplitude'];

const READERS: Record<PropertyKind, (text: string) => string> = {
  text: (text) => text,
  number: (text) => (/^nan$/i.test(text) ? 'NaN' : plainNumber(text, 'a number')),
  integer: plainInteger,
  boolean: (text) => String(parseBoolean(text)),
  // Stochastic catalogues have years of five digits, and microseconds.
  time: (text) =>
    /^-?\d{4,}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?$/.test(text) ? text : utcDateTime(text),
};

/** One point for each event, with its preferred origin, magnitude and focal mechanism. */
export function eventsToFeatures(parameters: Tree, note: Note): Feature[] {
  return parameters.all('event').map((event) => {
    const properties = Object.fromEntries(propertiesOf(event, '', note));
    const position = POSITION.map((name) => Number(properties[name] ?? Number.NaN));
    for (const name of POSITION) delete properties[name];
    return pointFeature(position.every(Number.isFinite) ? position : undefined, properties, event.attributes.publicID);
  });
}

function* propertiesOf(tree: Tree, prefix: string, note: Note): Generator<[string, string]> {
  const { publicID, preferredPlane } = tree.attributes;
  if (publicID && prefix) yield [`${prefix}publicID`, publicID];
  const chosen = new Map(
    [...new Set(tree.children.map(({ name }) => name))].map((name) => [name, preferred(tree, name)]),
  );
  for (const child of tree.children) {
    const name = tree.name === 'creationInfo' && child.name === 'author' ? 'value' : child.name;
    const path = name === 'originUncertainty' ? name : prefix + name;
    if (child !== chosen.get(child.name)) note(`Features hold one ${path} for each event; the others were left out.`);
    else if (PROPERTIES.has(path)) {
      if (child.text && child.text !== 'NaN') yield [path, child.text];
    } else if (BRANCHES.has(path)) yield* propertiesOf(child, `${path}.`, note);
    else note(`Features have no property for ${path}, which was left out.`);
  }
  if (preferredPlane) yield [`${prefix}preferredPlane`, `nodalPlane${preferredPlane}`];
}

export function featuresToEvents(features: Feature[], note: Note): Tree {
  const parameters = new Tree('eventParameters');
  parameters.children = features.map((feature, index) => {
    try {
      return eventOf(feature, index, note);
    } catch (error) {
      return rethrowAt(`feature ${index + 1}`, error);
    }
  });
  fromOldDialect(parameters);
  return parameters;
}

function eventOf({ id, geometry, properties }: Feature, index: number, note: Note): Tree {
  const [longitude, latitude, height] = geometry ? positionOf(geometry) : [];
  if (height) note("An event's depth is its property origin.depth.value; the height of its point was left out.");
  const values = {
    ...properties,
    ...(geometry && { [POSITION[0] as string]: longitude, [POSITION[1] as string]: latitude }),
  };
  const publicID = textOfValue(
    properties?.publicID ?? id ?? ID_PROPERTIES.map((name) => properties?.[name]).find(Boolean) ?? index + 1,
  );
  const event = new Tree('event', { publicID });
  for (const [path, value] of Object.entries(values)) {
    const kind = PROPERTIES.get(path);
    if (value === null || value === undefined || value === '') continue;
    if (kind) place(event, path, textOf(path, kind, value));
    else if (!ID_PROPERTIES.includes(path))
      note(`QuakeML has no place for the property ${quote(path)}, which was left out.`);
  }
  for (const tree of event.descendants()) if (HAVE_IDS.includes(tree.name)) tree.attributes.publicID ??= publicID;
  return event;
}

/** Shapefiles and GeoTools make a multi-point of a point. */
function positionOf(geometry: Geometry): Position {
  const parts = partsOf(geometry);
  if (parts?.length === 1) return positionOf(parts[0] as Geometry);
  if (geometry.type === 'Point') return geometry.coordinates as Position;
  throw new DataError(`an event is one Point, not a ${geometry.type}${parts ? ` of ${parts.length}` : ''}`);
}

function textOf(path: string, kind: PropertyKind, value: unknown): string {
  try {
    if (typeof value === 'object' && !(value instanceof ExactNumber))
      throw new DataError('expected a text or a number');
    return READERS[kind](String(value));
  } catch (error) {
    return rethrowAt(path, error);
  }
}

function place(event: Tree, path: string, text: string): void {
  const names = path.split('.');
  const last = names.pop() as string;
  const parent = names.reduce((tree, name) => tree.ensure(name), event);
  if (last === 'publicID') parent.attributes.publicID = text;
  else parent.ensure(last).text = text;
}
