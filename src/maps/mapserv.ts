import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { ServiceError } from '../common/errors.js';
import { isNorthFirst, parseCrs } from '../formats/crs.js';
import { type Extent, viewsOf } from './layer.js';
import { type Program, script } from './map-container.js';
import { DATA_FILES, mapFiles, type Purpose } from './map-file.js';
import type { PreparedLayer } from './prepare.js';

/** In these, MapServer needs no help to draw features. */
const LISTED_SYSTEMS = ['EPSG:4326', 'CRS:84', 'EPSG:3857'];

/** A request of WMS. Whoever makes it has checked each parameter, and has given only those that it knows. */
export interface MapRequest {
  purpose: Purpose | 'values';
  /** Each by its band, or 0 for the main one. */
  views: number[];
  parameters: Record<string, string>;
  /** The media type that the answer must have. */
  type: string;
}

/** What a request looks at, with x first. */
export function viewOf({ CRS, SRS = 'EPSG:3857', BBOX = '' }: MapRequest['parameters']): { crs: string; box: Extent } {
  const [a = 0, b = 0, c = 0, d = 0] = BBOX.split(',').map(Number);
  return { crs: CRS ?? SRS, box: CRS && isNorthFirst(parseCrs(CRS)) ? [b, a, d, c] : [a, b, c, d] };
}

/** How `mapserv` is run for a request, as a CGI. A style may be too long for a query string, so it is a POST. */
export function cgiRun(
  { purpose, views, parameters }: MapRequest,
  output: string,
  { facts, style }: PreparedLayer,
): Program {
  const all = viewsOf(output, facts);
  const shown = [...new Set(views)].flatMap((index) => all[index] ?? []);
  const drawn = purpose === 'legend' ? purpose : 'picture';
  const { crs, box } = viewOf(parameters);
  const isProjected = facts.kind === 'vector' && !LISTED_SYSTEMS.includes(crs);
  const { files, layers, sld } = mapFiles(facts, style, shown, { purpose: drawn, crs, box, isProjected });
  const names = { [drawn === 'legend' ? 'LAYER' : 'LAYERS']: layers.join() };
  const stdin = new MemoryBlob(String(new URLSearchParams({ ...parameters, ...names, ...(sld && { SLD_BODY: sld }) })));
  return {
    argv: isProjected ? script('draw_projected', DATA_FILES.vector, crs, ...box.map(String)) : ['mapserv'],
    environment: {
      REQUEST_METHOD: 'POST',
      CONTENT_TYPE: 'application/x-www-form-urlencoded',
      CONTENT_LENGTH: String(stdin.size),
    },
    files: Object.entries(files).map(([name, text]) => [name, new MemoryBlob(text)]),
    stdin,
  };
}

/** Where the body starts. Throws what MapServer reports in place of the answer, which it does with status 200. */
export async function bodyStart(stdout: DataBlob, request: MapRequest): Promise<number> {
  const head = (await stdout.slice(0, 4096)).toString('latin1');
  const [headers = ''] = /^.*?\r?\n\r?\n/s.exec(head) ?? [];
  if (/^content-type: *([^;\s]+)/im.exec(headers)?.[1] === request.type) return headers.length;
  const reason = head
    .slice(headers.length)
    .replace(/<(title|!--).*?(<\/title|--)>|<[^>]*>/gis, '')
    .trim()
    .replace(/\s+/g, ' ');
  if (/msProcessProjection|Invalid [CS]RS/.test(reason)) throw unknownCrs(request);
  throw new ServiceError('programFailed', `The map server failed: ${reason}`);
}

export function unknownCrs({ parameters }: MapRequest): ServiceError {
  const key = parameters.CRS ? 'CRS' : 'SRS';
  return new ServiceError('invalidParameter', `The CRS ${parameters[key]} is not known.`, key);
}
