import { DataError, quote } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import { type Crs, isNorthFirst, isWgs84, parseCrs } from '../formats/crs.js';
import { plainNumber } from '../formats/numbers.js';
import type { Parameter } from './description.js';

/** A box as a client writes it: the axis order depends on the CRS. */
export interface WireBox {
  lower: string[];
  upper: string[];
  crs?: string;
  /** Set where the client named its axes. */
  eastFirst?: boolean;
}

type BoxKeys = Pick<Parameter, 'crs' | 'axisOrder'>;

export function acceptedCrs(parameter: BoxKeys): [string, ...string[]] {
  return (parameter.crs ?? ['EPSG:4326']) as [string, ...string[]];
}

/** Reads "lower,…,upper,…[,crs[,dimensions]]", the form of a URL and of the command line. */
export function parseBoxText(text: string): WireBox {
  if (text.trimStart().startsWith('{')) return namedEdges(text);
  const parts = text.trim().split(/\s*,\s*|\s+/);
  const crsAt = parts.findIndex((part) => !/^[+\-\u2212]?[\d.]+(e[+-]?\d+)?$/i.test(part));
  const numbers = crsAt < 0 ? parts : parts.slice(0, crsAt);
  if (numbers.length !== 4 && numbers.length !== 6) {
    throw new DataError(`expected a bounding box: 4 or 6 numbers, then a CRS or none; found ${quote(text)}`);
  }
  const half = numbers.length / 2;
  return { lower: numbers.slice(0, half), upper: numbers.slice(half), crs: parts[crsAt] };
}

export function formatBoxText({ lower, upper, crs }: WireBox): string {
  return [...lower, ...upper, ...(crs ? [crs] : [])].join(',');
}

/** The JSON object that the RIESGOS client sends in WPS 2.0. */
function namedEdges(text: string): WireBox {
  const { lllon, lllat, urlon, urlat, crs } = parseJson(text) as Record<string, unknown>;
  const edges = [lllon, lllat, urlon, urlat];
  if (edges.some((edge) => !Number.isFinite(edge))) {
    throw new DataError(`expected a bounding box with the numbers lllon, lllat, urlon and urlat, found ${quote(text)}`);
  }
  const [lower, upper] = [edges.slice(0, 2).map(String), edges.slice(2).map(String)];
  return { lower, upper, crs: typeof crs === 'string' ? crs : undefined, eastFirst: true };
}

/** The four numbers that a program gets: lonmin, lonmax, latmin, latmax. */
export function boxToProgram(parameter: BoxKeys, box: WireBox): string[] {
  if (box.lower.length !== box.upper.length || box.lower.length < 2 || box.lower.length > 3) {
    throw new DataError(
      `expected two corners of 2 or 3 numbers each, found ${box.lower.length} and ${box.upper.length}`,
    );
  }
  const accepted = acceptedCrs(parameter);
  const crs = parseCrs(box.crs ?? accepted[0]);
  if (!accepted.map(parseCrs).some((other) => other.code === crs.code || (isWgs84(other) && isWgs84(crs)))) {
    throw new DataError(`expected the CRS ${accepted.join(' or ')}, found ${quote(box.crs ?? '')}`);
  }
  const northFirst = !box.eastFirst && readsNorthFirst(parameter, crs, box.crs === undefined);
  const [lower, upper] = [box.lower, box.upper].map((corner) => corner.map(coordinate)) as [string[], string[]];
  if (Number(lower[2]) > Number(upper[2])) throw new DataError('its lower corner is higher than its upper one');
  const [x, y] = northFirst ? [1, 0] : [0, 1];
  return checkEdges([lower[x], upper[x], lower[y], upper[y]] as string[], crs, northFirst ? 'latitude' : 'longitude');
}

/** The box that a program wrote as lonmin, lonmax, latmin, latmax, in the first CRS of its output. */
export function boxFromProgram(parameter: BoxKeys, text: string): WireBox {
  const numbers = text.trim().split(/\s*,\s*|\s+/);
  if (numbers.length !== 4) throw new DataError(`expected lonmin lonmax latmin latmax, found ${quote(text)}`);
  const [name] = acceptedCrs(parameter);
  const crs = parseCrs(name);
  const [west = '', east = '', south = '', north = ''] = checkEdges(numbers.map(coordinate), crs, 'longitude');
  return readsNorthFirst(parameter, crs, false)
    ? { lower: [south, west], upper: [north, east], crs: name }
    : { lower: [west, south], upper: [east, north], crs: name };
}

function coordinate(text: string): string {
  return plainNumber(text, 'a coordinate');
}

function readsNorthFirst({ axisOrder }: BoxKeys, crs: Crs, assumed: boolean): boolean {
  const official = crs.spelling !== 'eastFirst' && isNorthFirst(crs);
  const isAmbiguous = assumed || (official && crs.spelling === 'short');
  return isAmbiguous && axisOrder ? axisOrder === 'latlon' : official;
}

/** In WGS 84 west may exceed east: such a box crosses the antimeridian. */
function checkEdges(edges: string[], crs: Crs, firstAxis: string): string[] {
  const [west = 0, east = 0, south = 0, north = 0] = edges.map(Number);
  const inDegrees = isWgs84(crs) || (isNorthFirst(crs) && edges.every((edge) => Math.abs(Number(edge)) <= 180));
  if (isWgs84(crs) && (Math.max(-south, north) > 90 || Math.max(Math.abs(west), Math.abs(east)) > 360)) {
    throw new DataError(
      `latitudes ${south} to ${north} and longitudes ${west} to ${east} are not on the globe; it was read ${firstAxis} first`,
    );
  }
  if (south > north || (west > east && !inDegrees)) throw new DataError('its lower corner lies beyond its upper one');
  return edges;
}
