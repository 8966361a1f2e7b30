import type Feature from 'ol/Feature.js';
import GeoJSON from 'ol/format/GeoJSON.js';
import type { VNode } from 'preact';
import { readWhole } from '../api/read.js';
import { MAX_ROWS, Table } from '../results/table.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { asText } from '../ui/words.js';
import { type Features, FeatureView, type Properties, toFeatures } from './feature-view.js';
import { knownProjection } from './projection.js';
import { TileMap } from './tile-map.js';

async function loadFeatures(url: string): Promise<Features> {
  const { crs, ...document } = JSON.parse(await readWhole(url, 64));
  const crsName: string | undefined = crs?.properties?.name;
  const dataProjection = knownProjection(crsName);
  const format = new GeoJSON();
  const items: Properties[] = document.type === 'FeatureCollection' ? document.features : [document];
  const rows = items.map((item) => (item.properties ?? {}) as Properties);
  // Properties stay outside the features, where one called "geometry" would take the shape's place.
  const features = items.map((item, row) => {
    const geometry = item.type === 'Feature' ? item.geometry : item;
    const options = dataProjection && { dataProjection, featureProjection: 'EPSG:3857' };
    return format.readFeature({ type: 'Feature', geometry, properties: { row } }, options) as Feature;
  });
  return toFeatures(features, rows, dataProjection ? undefined : crsName);
}

export function VectorMap({ url, layer }: { url: string; layer?: string }): VNode {
  const { value, error } = useLoaded(url, () => loadFeatures(url));
  if (!value)
    return error ? (
      <TileMap layer={layer}>
        <Pending error={error} />
      </TileMap>
    ) : (
      <Pending />
    );
  const { names, rows } = value;
  const cells = rows.slice(0, MAX_ROWS).map((row) => names.map((name) => asText(row[name])));
  return (
    <>
      <TileMap layer={value.unknownCrs && layer}>
        <FeatureView {...value} />
      </TileMap>
      {names.length > 0 && (
        <details>
          <summary>Attributes</summary>
          <Table head={names} rows={cells} total={rows.length} />
        </details>
      )}
    </>
  );
}
