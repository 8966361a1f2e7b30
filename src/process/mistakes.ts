import { distance } from 'fastest-levenshtein';
import { extensions, lookup } from 'mime-types';
import { nearest } from '../common/nearest.js';

/** What other systems call our keys, in lower case and without separators. */
const OTHER_NAMES = namesOf({
  abstract: 'description doc help summary',
  allowed: 'enum choices values options allowedvalues',
  capabilities: 'capadd caps',
  commandLineFlag: 'flag prefix option',
  commandToExecute: 'command cmd basecommand run script',
  defaultCommandLineFlags: 'args arguments flags',
  environment: 'env envs variables secrets',
  imageId: 'image dockerimage dockerpull container',
  label: 'displayname caption',
  limits: 'resources',
  max: 'maximum',
  memory: 'mem ram memlimit',
  mimeType: 'format mediatype contenttype',
  min: 'minimum',
  mounts: 'volume volumes binds datasets',
  optional: 'required minoccurs',
  secret: 'password sensitive',
  shm: 'shmsize',
  title: 'id name identifier',
  uom: 'unit units',
  workingDirectory: 'workdir workingdir cwd',
});

const OTHER_TYPES = namesOf({
  bbox: 'boundingbox extent envelope',
  boolean: 'bool flag',
  csv: 'table tsv',
  datetime: 'timestamp',
  directory: 'dir folder zarr',
  double: 'float float32 float64 number numeric real decimal',
  geojson: 'vector',
  geopackage: 'gpkg',
  geotiff: 'tif tiff raster',
  int: 'integer long int32 int64',
  shapefile: 'shp',
  string: 'str text character',
});

function namesOf(table: Record<string, string>): Map<string, string> {
  return new Map(Object.entries(table).flatMap(([ours, others]) => others.split(' ').map((name) => [name, ours])));
}

function plain(name: string): string {
  return name.toLowerCase().replace(/[^a-z\d]/g, '');
}

/** The known name that differs from this one by no more than a slip of the fingers. */
function mistyped(name: string, known: readonly string[]): string | undefined {
  const best = nearest(plain(name), known);
  return best && distance(plain(name).slice(0, 200), plain(best)) <= Math.ceil(best.length / 4) ? best : undefined;
}

/** `places` has the known keys of the other objects of a definition, by the key that holds them. */
export function explainKey(key: string, known: readonly string[], places: Record<string, string[]>): string {
  const ours = OTHER_NAMES.get(plain(key));
  if (ours && known.includes(ours)) return `unknown key; the key for this is "${ours}"`;
  const homes = Object.keys(places).filter((place) => places[place]?.includes(ours ?? key));
  if (homes.length) return `unknown key here; "${ours ?? key}" belongs ${homes.map(placeName).join(' or ')}`;
  const near = mistyped(key, known);
  return near ? `unknown key; the nearest known one is "${near}"` : 'unknown key, which is ignored';
}

function placeName(place: string): string {
  return place === 'root' ? 'at the top level' : `under "${place}"`;
}

/** What to write for a type that does not exist, if that can be told. */
export function typeMeant(written: string, known: readonly string[]): string | undefined {
  const ours = OTHER_TYPES.get(plain(written)) ?? known.find((name) => name === plain(written));
  if (ours) return `"type": "${ours}"`;
  const mimeType = written.includes('/') ? written : lookup(plain(written).replace('netcdf', 'nc'));
  if (mimeType) return `"type": "file", "mimeType": ${JSON.stringify(mimeType)}`;
  const near = mistyped(written, known);
  return near && `"type": "${near}"`;
}

/** The registered media type that this one is a slip for, such as image/svg+xml for image/svg. */
export function mediaTypeMeant(written: string): string | undefined {
  if (written in extensions) return undefined;
  return Object.keys(extensions).find((known) => known.startsWith(`${written}+`) || distance(known, written) === 1);
}
