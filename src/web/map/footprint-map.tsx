import type Feature from 'ol/Feature.js';
import GeoJSON from 'ol/format/GeoJSON.js';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { StacItem } from '../results/stac.js';
import { count } from '../ui/words.js';
import { FeatureView, toFeatures } from './feature-view.js';
import { RasterMap } from './raster-map.js';

/** Nothing for a geometry that is null or broken. */
function footprintOf({ geometry }: StacItem, row: number): Feature[] {
  try {
    const json = { type: 'Feature', geometry, properties: { row } };
    return geometry ? [new GeoJSON().readFeature(json, { featureProjection: 'EPSG:3857' }) as Feature] : [];
  } catch {
    return [];
  }
}

/** Where STAC items lie, with one of their rasters if `rasterUrl` is given. */
export function FootprintMap({ items, rasterUrl }: { items: StacItem[]; rasterUrl?: string }): VNode {
  const footprints = useMemo(() => {
    const rows = items.map(({ id, time, assets }) => ({ id, time, assets: assets.map(({ key }) => key).join(', ') }));
    return toFeatures(items.flatMap(footprintOf), rows);
  }, [items]);
  const placed = footprints.source.getFeatures().length;
  return (
    <>
      {rasterUrl && <RasterMap key={rasterUrl} url={rasterUrl} outlines={footprints.source} />}
      {!rasterUrl && placed > 0 && <FeatureView {...footprints} caption={count(placed, 'footprint')} />}
      {placed < items.length && <p class="hint">{count(items.length - placed, 'item')} with no footprint.</p>}
    </>
  );
}
