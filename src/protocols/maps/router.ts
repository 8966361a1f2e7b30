import { Router } from 'express';
import { type Fault, ServiceError } from '../../common/errors.js';
import { FAULTS } from '../../common/faults.js';
import type { ResultLayer } from '../../execution/request.js';
import { viewsOf } from '../../maps/layer.js';
import type { MapRequest } from '../../maps/mapserv.js';
import { invalid } from '../errors.js';
import { endpoint } from '../http/endpoint.js';
import type { Exchange } from '../http/exchange.js';
import { factsOf, findLayer } from '../http/layers.js';
import { sendBytes, sendOutput } from '../http/send.js';
import type { Services } from '../http/services.js';
import { Query } from '../query.js';
import { capabilities, EARTH_RADIUS } from './capabilities.js';
import { sendServiceException } from './exceptions.js';
import { operationOf, readMapRequest, versionOf } from './read-request.js';

const DEEPEST_ZOOM = 30;
const HALF_WORLD = Math.PI * EARTH_RADIUS;

/** A result as a WMS of its own, and as XYZ tiles. */
export function mapsRouter(services: Services): Router {
  return Router()
    .get('/:id/wms', endpoint(services, serveWms, sendServiceException))
    .get('/:id/tiles/:z/:x/:y.png', endpoint(services, serveTile, sendPlainFault));
}

async function serveWms(exchange: Exchange): Promise<void> {
  const { request, response, baseUrl } = exchange;
  const layer = await findLayer(exchange, String(request.params.id));
  const query = new Query(request.url);
  const operation = operationOf(query);
  const facts = await factsOf(exchange, layer);
  if (operation !== 'GetCapabilities')
    return sendMap(exchange, layer, readMapRequest(operation, query, viewsOf(layer.output, facts)));
  const version = versionOf(query, true);
  const type = version === '1.1.1' ? 'application/vnd.ogc.wms_xml' : 'text/xml';
  response.setHeader('cache-control', 'no-cache');
  sendBytes(response, 200, `${type}; charset=UTF-8`, capabilities(version, layer, facts, baseUrl));
}

async function serveTile(exchange: Exchange): Promise<void> {
  const { params, url } = exchange.request;
  const layer = await findLayer(exchange, String(params.id));
  const [z = 0, x = 0, y = 0] = [params.z, params.x, params.y].map((text) =>
    /^\d{1,10}$/.test(String(text)) ? Number(text) : Infinity,
  );
  if (z > DEEPEST_ZOOM || Math.max(x, y) >= 2 ** z)
    throw new ServiceError(
      'notFound',
      `There is no such tile: z goes up to ${DEEPEST_ZOOM}, and x and y stay below 2^z.`,
    );
  const band = new Query(url).get('band');
  const facts = band ? await factsOf(exchange, layer) : undefined;
  const bands = facts?.kind === 'raster' ? facts.bands.length : 0;
  if (band && !(/^[1-9]\d*$/.test(band) && Number(band) <= bands))
    throw invalid('band', bands ? `Expected a band from 1 to ${bands}.` : 'The layer has no bands.');
  const edge = (tiles: number): number => HALF_WORLD * (tiles / 2 ** (z - 1) - 1);
  const parameters = {
    ...{ SERVICE: 'WMS', VERSION: '1.3.0', REQUEST: 'GetMap', STYLES: '', FORMAT: 'image/png', TRANSPARENT: 'TRUE' },
    ...{ CRS: 'EPSG:3857', BBOX: [edge(x), -edge(y + 1), edge(x + 1), -edge(y)].join(), WIDTH: '256', HEIGHT: '256' },
    // MapServer then also draws the symbols whose centres lie just outside.
    TILED: 'true',
  };
  const views = [bands > 1 ? Number(band) : 0];
  await sendMap(exchange, layer, { purpose: 'picture', views, parameters, type: 'image/png' });
}

async function sendMap(exchange: Exchange, layer: ResultLayer, map: MapRequest): Promise<void> {
  const { request, response, services } = exchange;
  // A result never changes, but its job may go, so a client asks each time and is spared only the drawing.
  const caching = { etag: `"${layer.key}"`, 'cache-control': 'private, no-cache' };
  if (request.get('if-none-match') === caching.etag) return void response.writeHead(304, caching).end();
  const blob = await services.askLayer(layer, { map }, exchange);
  const mimeType = map.purpose === 'values' ? `${map.type}; charset=UTF-8` : map.type;
  response.set(caching);
  await sendOutput(response, { blob, mimeType, syntax: 'opaque', fileName: map.purpose });
}

function sendPlainFault({ response }: Exchange, { code, message }: Fault): void {
  sendBytes(response, FAULTS[code].status, 'text/plain; charset=UTF-8', `${message}\n`);
}
