import type { ResultLayer } from '../../execution/request.js';
import { isNorthFirst, parseCrs } from '../../formats/crs.js';
import { type Content, element, tag, writeDocument, type XmlElement } from '../../formats/xml-write.js';
import { type Extent, type Facts, frameOf, viewsOf } from '../../maps/layer.js';
import { LARGEST_SIDE } from '../../maps/map-file.js';
import { legendUrl, mapsUrl } from '../../maps/urls.js';
import { INFO_TYPES, PICTURE_TYPES, type Version } from './read-request.js';

/** That of Web Mercator. */
export const EARTH_RADIUS = 6_378_137;
const MERCATOR_LIMIT = 85.0511;
const LEGEND_SIZE = { width: 120, height: 120 };

const within = (value: number, limit: number): number => Math.max(-limit, Math.min(limit, value));

const resource = (href: string): XmlElement =>
  element('OnlineResource', {
    'xmlns:xlink': 'http://www.w3.org/1999/xlink',
    'xlink:type': 'simple',
    'xlink:href': href,
  });

export function capabilities(version: Version, layer: ResultLayer, facts: Facts, baseUrl: string): string {
  const isOld = version === '1.1.1';
  const url = `${mapsUrl(baseUrl, layer)}/wms?`;
  const title = layer.label ?? layer.output;
  const operation = (name: string, types: string[]): XmlElement =>
    tag(
      name,
      types.map((type) => tag('Format', type)),
      tag('DCPType', tag('HTTP', tag('Get', resource(url)))),
    );
  const layers = viewsOf(layer.output, facts).map((view) => {
    const legend = element(
      'LegendURL',
      LEGEND_SIZE,
      tag('Format', 'image/png'),
      resource(legendUrl(baseUrl, layer, view)),
    );
    return element(
      'Layer',
      { queryable: 1 },
      tag('Name', view.name),
      tag('Title', view.band ? `${title}: ${view.title || `band ${view.band}`}` : title),
      placeOf(facts, isOld),
      tag('Style', tag('Name', 'default'), tag('Title', 'default'), legend),
    );
  });
  const limits = !isOld && ['MaxWidth', 'MaxHeight'].map((name) => tag(name, String(LARGEST_SIDE)));
  const requests = tag(
    'Request',
    operation('GetCapabilities', [isOld ? 'application/vnd.ogc.wms_xml' : 'text/xml']),
    operation('GetMap', PICTURE_TYPES),
    operation('GetFeatureInfo', INFO_TYPES),
    operation(isOld ? 'GetLegendGraphic' : 'sld:GetLegendGraphic', PICTURE_TYPES),
  );
  const namespaces = { xmlns: 'http://www.opengis.net/wms', 'xmlns:sld': 'http://www.opengis.net/sld' };
  const root = element(
    isOld ? 'WMT_MS_Capabilities' : 'WMS_Capabilities',
    { ...(!isOld && namespaces), version },
    tag('Service', tag('Name', isOld ? 'OGC:WMS' : 'WMS'), tag('Title', title), resource(url), limits),
    tag(
      'Capability',
      requests,
      tag('Exception', tag('Format', isOld ? 'application/vnd.ogc.se_xml' : 'XML')),
      tag('Layer', tag('Title', title), placeOf(facts, isOld), layers),
    ),
  );
  return writeDocument(root).join('');
}

/** Each layer repeats these, since some clients inherit nothing. */
function placeOf(facts: Facts, isOld: boolean): Content {
  const frame = frameOf(facts).map((edge, at) => within(edge, at % 2 ? 90 : 180)) as Extent;
  const [west, south, east, north] = frame;
  const extents = new Map([
    ['EPSG:4326', frame],
    ['EPSG:3857', inMercator(frame)],
  ]);
  if (facts.kind === 'raster') extents.set(facts.crs, facts.ownExtent);
  if (!isOld) extents.set('CRS:84', frame);
  const key = isOld ? 'SRS' : 'CRS';
  const corners = ([minx, miny, maxx, maxy]: Extent): Record<string, number> => ({ minx, miny, maxx, maxy });
  const boxes = [...extents].map(([crs, [a, b, c, d]]) => {
    const isSwapped = !isOld && isNorthFirst(parseCrs(crs));
    return element('BoundingBox', { [key]: crs, ...corners(isSwapped ? [b, a, d, c] : [a, b, c, d]) });
  });
  const edges = {
    westBoundLongitude: west,
    eastBoundLongitude: east,
    southBoundLatitude: south,
    northBoundLatitude: north,
  };
  const degrees = isOld
    ? element('LatLonBoundingBox', corners(frame))
    : tag(
        'EX_GeographicBoundingBox',
        Object.entries(edges).map(([name, value]) => tag(name, String(value))),
      );
  return [[...extents.keys()].map((crs) => tag(key, crs)), degrees, boxes];
}

function inMercator([west, south, east, north]: Extent): Extent {
  const radians = (degrees: number): number => (degrees * Math.PI) / 180;
  const y = (latitude: number): number =>
    EARTH_RADIUS * Math.asinh(Math.tan(radians(within(latitude, MERCATOR_LIMIT))));
  return [EARTH_RADIUS * radians(west), y(south), EARTH_RADIUS * radians(east), y(north)];
}
