import type { Extent } from 'ol/extent.js';
import TileLayer from 'ol/layer/Tile.js';
import { transformExtent } from 'ol/proj.js';
import ImageTile from 'ol/source/ImageTile.js';
import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { blobToBase64 } from '../api/base64.js';
import { faultOf, getJson, request } from '../api/http.js';
import type { Link } from '../api/types.js';
import { CopyButton } from '../ui/copy-button.js';
import { Pending, Problem } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { count } from '../ui/words.js';
import { BandSelect } from './band-select.js';
import { fit, useMap } from './use-map.js';

/** Web Mercator ends there. */
const LAST_LATITUDE = 85.05;

interface Collection {
  extent: { spatial: { bbox: [Extent] } };
  links: Link[];
  'x-dockwps': { features?: number; bands?: string[] };
}

export interface Props {
  /** The id of the result's collection. */
  layer?: string;
  /** What to show if the server cannot draw it. */
  children?: ComponentChildren;
}

function isPolar({ extent }: Collection): boolean {
  const [, south = 0, , north = 0] = extent.spatial.bbox[0];
  return south >= LAST_LATITUDE || north <= -LAST_LATITUDE;
}

/** A result as the server draws it. */
export function TileMap({ layer, children }: Props): VNode {
  const id = encodeURIComponent(layer ?? '');
  const { value, error } = useLoaded(id, async () => layer && getJson<Collection>(`ogcapi/collections/${id}`));
  if (value && !isPolar(value)) return <Tiles collection={value} path={`maps/${id}`} />;
  if (layer && !value && !(error && children)) return <Pending error={error} />;
  return (
    <>
      {children}
      {error && <p class="hint">The server cannot draw it either. {error}</p>}
      {value && <p class="hint">It lies too near a pole for the console's world map. A GIS can load it by WMS.</p>}
    </>
  );
}

function Tiles({ collection, path }: { collection: Collection; path: string }): VNode {
  const { features, bands = [] } = collection['x-dockwps'];
  const [map, attach] = useMap();
  const [band, setBand] = useState(0);
  const [problem, setProblem] = useState<string>();
  const extent = transformExtent(collection.extent.spatial.bbox[0], 'EPSG:4326', 'EPSG:3857');
  const hrefOf = (rel: string): string => collection.links.find((link) => link.rel.endsWith(rel))?.href ?? '';
  // Through the page's own requests, which carry the token.
  const { value: legend } = useLoaded(`${path} ${band}`, async () => {
    const query = new URL(hrefOf('/legend')).search + (band ? `.${band}` : '');
    return `data:image/png;base64,${await blobToBase64(await (await request(`${path}/wms${query}`)).blob())}`;
  });

  useEffect(() => map && fit(map, extent), [map]);

  useEffect(() => {
    const loader = async (z: number, x: number, y: number): Promise<ImageBitmap> => {
      const url = `${path}/tiles/${z}/${x}/${y}.png${band ? `?band=${band}` : ''}`;
      const response = await request(url).catch((error: unknown) => {
        setProblem(faultOf(error).detail);
        throw error;
      });
      return createImageBitmap(await response.blob());
    };
    const tiles = new TileLayer({
      source: new ImageTile({ loader, maxZoom: 24, interpolate: false }),
      className: 'tiles',
    });
    map?.addLayer(tiles);
    return () => void map?.removeLayer(tiles);
  }, [map, band]);

  return (
    <>
      {problem && <Problem>A part of it cannot be drawn: {problem}</Problem>}
      <div class="map-frame">
        <section class="map" aria-label="Map that the server draws" ref={attach} />
        {legend && <img class="map-legend" src={legend} alt="Legend" />}
      </div>
      <div class="bar">
        <span class="muted grow">
          Drawn by the server{features !== undefined && ` · ${count(features, 'feature')}`}
        </span>
        {bands.length > 1 && (
          <BandSelect
            names={['Default', ...bands.map((name, index) => name || `Band ${index + 1}`)]}
            value={band}
            onChange={setBand}
          />
        )}
        <CopyButton text={hrefOf('wms')} label="Copy WMS address" />
      </div>
    </>
  );
}
