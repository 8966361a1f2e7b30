import type { DataBlob } from '../../blob/blob.js';
import { quote, ServiceError } from '../../common/errors.js';
import type { ResultLayer } from '../../execution/request.js';
import { CRS84, crsUri } from '../../formats/crs.js';
import { type Format, spatialKindOf } from '../../formats/format.js';
import { formatNamed } from '../../formats/registry.js';
import { layersOf } from '../../jobs/job.js';
import { type Extent, viewsOf } from '../../maps/layer.js';
import type { FeatureQuery } from '../../maps/map-server.js';
import { collectionId, getMapUrl, legendUrl, mapsUrl, tilesUrl } from '../../maps/urls.js';
import { invalid } from '../errors.js';
import type { Exchange } from '../http/exchange.js';
import { factsOf, findLayer } from '../http/layers.js';
import { sendPieces } from '../http/send.js';
import { mayListJobs } from './jobs.js';
import { badParameter, intervalOf, LARGEST_LIMIT, pageLinks, parametersOf, wholeNumber } from './paging.js';
import { collectionPath, type Link, link, OGC_REL, sendJson } from './wire.js';

export const GEOJSON_TYPE = 'application/geo+json';
export const ITEMS_PER_PAGE = 10;
export const MOST_ITEMS = 10_000;
const ITEM_PARAMETERS = ['limit', 'offset', 'bbox', 'datetime', 'f'];

const isVector = ({ format }: ResultLayer): boolean => spatialKindOf(formatNamed(format) as Format) === 'vector';

/** All that can be said of a layer before it is prepared. */
function summaryOf(layer: ResultLayer, baseUrl: string): { links: Link[] } & Record<string, unknown> {
  const path = collectionPath(layer);
  const links: Link[] = [
    link(baseUrl, path, 'self', 'This collection'),
    ...(isVector(layer) ? [link(baseUrl, `${path}/items`, 'items', 'The features', GEOJSON_TYPE)] : []),
    { href: tilesUrl(baseUrl, layer), rel: 'xyz', type: 'image/png', title: 'XYZ tiles', templated: true },
    { href: `${mapsUrl(baseUrl, layer)}/wms?service=WMS&request=GetCapabilities`, rel: 'wms', type: 'text/xml' },
    link(baseUrl, `/jobs/${layer.jobId}`, 'via', 'The job'),
  ];
  const itemType = isVector(layer) ? 'feature' : undefined;
  return { id: collectionId(layer), title: layer.label ?? layer.output, itemType, links };
}

/** The vector results of the caller's latest jobs, for a caller who may list those. */
export async function listCollections(exchange: Exchange): Promise<void> {
  const { services, client, baseUrl, response } = exchange;
  const filter = { owner: client.owner, statuses: ['succeeded' as const], limit: LARGEST_LIMIT };
  const layers = (mayListJobs(exchange) ? await services.jobs.list(filter) : []).flatMap(layersOf).filter(isVector);
  const collections = layers.map((layer) => summaryOf(layer, baseUrl));
  sendJson(response, { collections, links: [link(baseUrl, '/collections', 'self')] });
}

export async function showCollection(exchange: Exchange, id: string): Promise<void> {
  const { baseUrl, response } = exchange;
  const layer = await findLayer(exchange, id);
  const facts = await factsOf(exchange, layer);
  const [main] = viewsOf(layer.output, facts);
  const summary = summaryOf(layer, baseUrl);
  summary.links.push(
    { href: getMapUrl(baseUrl, layer, main, facts), rel: 'preview', type: 'image/png' },
    { href: legendUrl(baseUrl, layer, main), rel: `${OGC_REL}legend`, type: 'image/png' },
  );
  const own = facts.kind === 'vector' ? { features: facts.count } : { bands: facts.bands.map(({ name }) => name) };
  sendJson(response, {
    ...summary,
    extent: { spatial: { bbox: [facts.extent], crs: crsUri(CRS84) } },
    'x-dockwps': own,
  });
}

export async function listItems(exchange: Exchange, id: string): Promise<void> {
  const layer = await findLayer(exchange, id);
  const query = readQuery(parametersOf(exchange));
  const { matched, returned, members } = await find(exchange, layer, query);
  const { offset, limit } = query;
  const links = pageLinks(exchange, `${collectionPath(layer)}/items`, {
    next: offset + limit < matched && { offset: String(offset + limit) },
    prev: offset > 0 && { offset: String(Math.max(0, offset - limit)) },
  }).map((each) => ({ ...each, type: GEOJSON_TYPE }));
  const head = { type: 'FeatureCollection', numberMatched: matched, numberReturned: returned, links };
  await sendPieces(exchange.response, 200, GEOJSON_TYPE, joined(head, ',"features":[\n', members(), ']}'));
}

export async function showItem(exchange: Exchange, id: string): Promise<void> {
  const { request, response, baseUrl } = exchange;
  const layer = await findLayer(exchange, id);
  const item = String(request.params.item);
  const { returned, members } = await find(exchange, layer, { id: item });
  if (!returned) throw new ServiceError('notFound', `The collection has no feature ${quote(item)}.`);
  const path = collectionPath(layer);
  const links = [
    link(baseUrl, `${path}/items/${encodeURIComponent(item)}`, 'self', undefined, GEOJSON_TYPE),
    link(baseUrl, path, 'collection'),
  ];
  await sendPieces(response, 200, GEOJSON_TYPE, joined({ links }, ',', members('{'.length), ''));
}

interface Found {
  matched: number;
  returned: number;
  /** The features' own text, so that no digit changes. */
  members(skipped?: number): ReturnType<DataBlob['chunks']>;
}

async function find(exchange: Exchange, layer: ResultLayer, features: FeatureQuery): Promise<Found> {
  if (!isVector(layer)) throw new ServiceError('notFound', 'This result is a raster, which has no features.');
  const blob = await exchange.services.askLayer(layer, { features }, exchange);
  const [line = '', matched, returned] = /^(\d+) (\d+)\n/.exec(String(await blob.slice(0, 64))) ?? [];
  return {
    matched: Number(matched),
    returned: Number(returned),
    members: (skipped = 0) => blob.chunks(line.length + skipped),
  };
}

async function* joined(
  head: object,
  gap: string,
  rest: ReturnType<Found['members']>,
  end: string,
): AsyncGenerator<string | Buffer> {
  yield JSON.stringify(head).slice(0, -1) + gap;
  yield* rest;
  yield end;
}

function readQuery(parameters: URLSearchParams): Exclude<FeatureQuery, { id: string }> {
  const unknown = [...parameters.keys()].find((name) => !ITEM_PARAMETERS.includes(name));
  if (unknown !== undefined)
    throw invalid(unknown, `There is no parameter ${quote(unknown)}. There are: ${ITEM_PARAMETERS.join(', ')}.`);
  // No property is known to be a feature's time, and the standard has such features match every time.
  intervalOf(parameters);
  const limit = Math.min(wholeNumber(parameters, 'limit', 1) ?? ITEMS_PER_PAGE, MOST_ITEMS);
  return { limit, offset: wholeNumber(parameters, 'offset', 0) ?? 0, bbox: boxIn(parameters.get('bbox')) };
}

function boxIn(text: string | null): Extent | undefined {
  if (text === null) return undefined;
  const numbers = text.split(',').map((word) => (word.trim() ? Number(word) : Number.NaN));
  const box = (numbers.length === 6 ? numbers.filter((_, at) => at % 3 < 2) : numbers) as Extent;
  if (box.length === 4 && numbers.every(Number.isFinite) && box[1] <= box[3]) return box;
  throw badParameter('bbox', 'west, south, east and north in degrees', text);
}
