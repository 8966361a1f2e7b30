import { quote } from '../../common/errors.js';
import { isPlainNumber } from '../../formats/numbers.js';
import { type View, WORKSPACE } from '../../maps/layer.js';
import { LARGEST_SIDE } from '../../maps/map-file.js';
import type { MapRequest } from '../../maps/mapserv.js';
import { invalid } from '../errors.js';
import type { Query } from '../query.js';

const OPERATIONS = ['GetCapabilities', 'GetMap', 'GetFeatureInfo', 'GetLegendGraphic'] as const;
export const PICTURE_TYPES = ['image/png', 'image/jpeg'];
export const INFO_TYPES = ['text/plain', 'application/json', 'application/vnd.ogc.gml'];
/** Ignoring one of these would give another picture than the caller believes it is. */
const REFUSED = ['MAP', 'SLD', 'SLD_BODY', 'FILTER', 'CQL_FILTER'];
const MOST_FEATURES = 1000;

export type Version = '1.1.1' | '1.3.0';
type Operation = (typeof OPERATIONS)[number];

export function operationOf(query: Query): Operation {
  const service = query.get('SERVICE') ?? 'WMS';
  if (service.toUpperCase() !== 'WMS') throw invalid('SERVICE', `Expected the service WMS, found ${quote(service)}.`);
  return oneOf(query, 'REQUEST', OPERATIONS);
}

/** Only capabilities are negotiated: with another version, a map's axes would be in doubt. */
export function versionOf(query: Query, negotiates = false): Version {
  if (!negotiates) return query.get('VERSION') === '1.1.0' ? '1.1.1' : oneOf(query, 'VERSION', ['1.1.1', '1.3.0']);
  return (query.get('VERSION') ?? '1.3.0').localeCompare('1.3', 'en', { numeric: true }) < 0 ? '1.1.1' : '1.3.0';
}

/** MapServer gets none of the caller's text: each parameter is written anew from what was read. */
export function readMapRequest(
  operation: Exclude<Operation, 'GetCapabilities'>,
  query: Query,
  views: View[],
): MapRequest {
  const refused = REFUSED.find((key) => query.get(key));
  if (refused) throw invalid(refused, `The parameter ${refused} is not supported.`);
  for (const key of ['STYLE', 'STYLES']) {
    const style = query.list(key).find((name) => name !== 'default');
    if (style) throw invalid(key, `There is no style ${quote(style)}. Each layer has one, "default".`);
  }
  const service = { SERVICE: 'WMS', REQUEST: operation };
  if (operation === 'GetLegendGraphic') {
    const type = oneOf(query, 'FORMAT', PICTURE_TYPES, 'image/png');
    const parameters = { ...service, VERSION: '1.1.1', FORMAT: type };
    return { purpose: 'legend', views: viewsIn(query, 'LAYER', views).slice(0, 1), parameters, type };
  }
  const frame = { ...service, ...frameIn(query), STYLES: '' };
  if (operation === 'GetMap') {
    const type = oneOf(query, 'FORMAT', PICTURE_TYPES);
    const asked = oneOf(query, 'TRANSPARENT', ['TRUE', 'FALSE'], 'FALSE');
    // A JPEG cannot be transparent, and MapServer would make its background black.
    const TRANSPARENT = type === 'image/jpeg' ? 'FALSE' : asked;
    const parameters = { ...frame, FORMAT: type, TRANSPARENT, BGCOLOR: backgroundIn(query) };
    return { purpose: 'picture', views: viewsIn(query, 'LAYERS', views), parameters, type };
  }
  const type = oneOf(query, 'INFO_FORMAT', INFO_TYPES, 'text/plain');
  const [column, row] = frame.VERSION === '1.3.0' ? ['I', 'J'] : ['X', 'Y'];
  const parameters = {
    ...{ ...frame, FORMAT: 'image/png', INFO_FORMAT: type },
    [column]: whole(query, column, 0, Number(frame.WIDTH) - 1),
    [row]: whole(query, row, 0, Number(frame.HEIGHT) - 1),
    FEATURE_COUNT: String(
      Math.min(MOST_FEATURES, Math.max(1, Number.parseInt(query.get('FEATURE_COUNT') ?? '', 10) || 1)),
    ),
  };
  return { purpose: 'values', views: viewsIn(query, 'QUERY_LAYERS', views), parameters, type };
}

function frameIn(query: Query): Record<string, string> & Record<'VERSION' | 'WIDTH' | 'HEIGHT', string> {
  const VERSION = versionOf(query);
  const key = VERSION === '1.3.0' ? 'CRS' : 'SRS';
  const crs = query.require(key).toUpperCase();
  if (!/^(EPSG:[1-9]\d{3,5}|CRS:84)$/.test(crs))
    throw invalid(key, `Expected CRS:84 or a code such as EPSG:3857 as ${key}, found ${quote(crs)}.`);
  const box = query
    .require('BBOX')
    .split(',')
    .map((text) => (isPlainNumber(text) ? Number(text) : Number.NaN));
  const [left = 0, bottom = 0, right = 0, top = 0] = box;
  if (box.length !== 4 || !box.every(Number.isFinite) || left >= right || bottom >= top)
    throw invalid('BBOX', 'Expected four numbers as BBOX: the two least, and then the two greatest.');
  const [WIDTH, HEIGHT] = [whole(query, 'WIDTH', 1, LARGEST_SIDE), whole(query, 'HEIGHT', 1, LARGEST_SIDE)];
  const system = crs === 'CRS:84' && VERSION === '1.1.1' ? 'EPSG:4326' : crs;
  return { VERSION, [key]: system, BBOX: box.join(), WIDTH, HEIGHT };
}

function viewsIn(query: Query, key: string, views: View[]): number[] {
  query.require(key);
  return query.list(key).map((asked) => {
    const index = views.findIndex(({ name }) => name === asked || name === WORKSPACE + asked);
    if (index >= 0) return index;
    throw invalid(
      key,
      `There is no layer ${quote(asked)} here. There is: ${views.map(({ name }) => name).join(', ')}.`,
    );
  });
}

function backgroundIn(query: Query): string {
  const colour = query.get('BGCOLOR') ?? '0xFFFFFF';
  if (/^0x[\da-f]{6}$/i.test(colour)) return colour;
  throw invalid('BGCOLOR', `Expected a colour such as 0xFFFFFF as BGCOLOR, found ${quote(colour)}.`);
}

function oneOf<Value extends string>(query: Query, key: string, values: readonly Value[], preset?: Value): Value {
  const text = query.get(key) ?? preset ?? query.require(key);
  const value = values.find((each) => each.toLowerCase() === text.toLowerCase());
  if (value) return value;
  throw invalid(key, `Expected one of ${values.join(', ')} as ${key}, found ${quote(text)}.`);
}

function whole(query: Query, key: string, least: number, most: number): string {
  const text = query.require(key);
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return String(Number(text));
  throw invalid(key, `Expected a whole number from ${least} to ${most} as ${key}, found ${quote(text)}.`);
}
