import Feature from 'ol/Feature.js';
import Polygon from 'ol/geom/Polygon.js';
import VectorSource from 'ol/source/Vector.js';
import { feature } from 'topojson-client';
import countriesUrl from 'world-atlas/countries-50m.json?url';
import { getJson } from '../api/http.js';

type Ring = number[][];
type Countries = GeoJSON.FeatureCollection<GeoJSON.Polygon | GeoJSON.MultiPolygon>;

/** The atlas is drawn on a sphere, so on a flat map a ring must not jump at the antimeridian, and must close round a pole. */
function flatten(ring: Ring): Ring {
  const start = ring[0]?.[0] ?? 0;
  let last = start;
  const points = ring.map(([longitude = 0, latitude = 0]) => {
    last = longitude + 360 * Math.round((last - longitude) / 360);
    return [last, latitude];
  });
  return Math.abs(last - start) < 180 ? points : [...points, [last, -89], [start, -89], points[0] as number[]];
}

async function load(): Promise<VectorSource> {
  const atlas = await getJson<Parameters<typeof feature>[0]>(countriesUrl);
  const countries = feature(atlas, 'countries') as unknown as Countries;
  const features = countries.features
    .flatMap(({ geometry }) => (geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates))
    .map((rings) => rings.filter((ring) => ring.some(([, latitude = 0]) => latitude > -89)).map(flatten))
    .filter((rings) => rings.length)
    .map((rings) => new Feature(new Polygon(rings).transform('EPSG:4326', 'EPSG:3857')));
  return new VectorSource({ features });
}

let outline: Promise<VectorSource> | undefined;

/** Natural Earth's countries, shared by all maps. */
export function worldOutline(): Promise<VectorSource> {
  outline ??= load();
  return outline;
}
