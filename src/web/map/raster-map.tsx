import ImageLayer from 'ol/layer/Image.js';
import VectorLayer from 'ol/layer/Vector.js';
import { transformExtent } from 'ol/proj.js';
import ImageStatic from 'ol/source/ImageStatic.js';
import type VectorSource from 'ol/source/Vector.js';
import { Stroke, Style } from 'ol/style.js';
import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Pending, Problem } from '../ui/notices.js';
import { Legend } from '../ui/ramp.js';
import { useLoaded } from '../ui/use-loaded.js';
import { BandSelect } from './band-select.js';
import { drawRaster, openRaster, type Raster } from './geotiff.js';
import { knownProjection, unplacedNote } from './projection.js';
import { TileMap } from './tile-map.js';
import { ACCENT, fit, useMap } from './use-map.js';

const OUTLINE = new Style({ stroke: new Stroke({ color: ACCENT, width: 2 }) });

/** `outlines` are drawn over a raster that has a place on the globe. */
export function RasterMap({ url, outlines, layer }: { url: string; outlines?: VectorSource; layer?: string }): VNode {
  const { value, error } = useLoaded(url, () => openRaster(url));
  const own = value ? <RasterView raster={value} outlines={outlines} /> : <Pending error={error} />;
  const isUnplaced = value && !(value.crs && knownProjection(value.crs));
  return error || isUnplaced ? <TileMap layer={layer}>{own}</TileMap> : own;
}

function RasterView({ raster, outlines }: { raster: Raster; outlines?: VectorSource }): VNode {
  const { full, extent, crs, hasColours } = raster;
  const projection = crs ? knownProjection(crs) : undefined;
  const [map, attach] = useMap(projection ? undefined : extent);
  const [band, setBand] = useState(0);
  const { value: picture, error } = useLoaded(`band ${band}`, () => drawRaster(raster, hasColours ? undefined : band));
  const bands = hasColours ? [] : [...Array(full.getSamplesPerPixel()).keys()];

  useEffect(() => {
    if (map) fit(map, projection ? transformExtent(extent, projection, 'EPSG:3857') : extent);
    if (projection && outlines)
      map?.addLayer(new VectorLayer({ source: outlines, style: OUTLINE, className: 'features', zIndex: 1 }));
  }, [map]);

  useEffect(() => {
    if (!map || !picture) return undefined;
    const source = new ImageStatic({ url: picture.url, imageExtent: extent, projection, interpolate: false });
    const layer = new ImageLayer({ source, className: 'raster' });
    map.addLayer(layer);
    return () => void map.removeLayer(layer);
  }, [map, picture]);

  return (
    <>
      {error && <Problem>It cannot be drawn: {error}</Problem>}
      <section class="map" aria-label="Map of the raster" ref={attach} />
      <div class="bar">
        <span class="muted grow">{`${full.getWidth()} × ${full.getHeight()} cells${crs ? ` · ${crs}` : ''}`}</span>
        {picture?.legend && <Legend {...picture.legend} />}
        {bands.length > 1 && (
          <BandSelect names={bands.map((index) => `Band ${index + 1}`)} value={band} onChange={setBand} />
        )}
      </div>
      {!projection && <p class="hint">{unplacedNote(crs ?? 'a raster with no EPSG code')}</p>}
    </>
  );
}
