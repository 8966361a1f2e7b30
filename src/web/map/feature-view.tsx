import type { Extent } from 'ol/extent.js';
import type { default as Feature, FeatureLike } from 'ol/Feature.js';
import VectorLayer from 'ol/layer/Vector.js';
import VectorSource from 'ol/source/Vector.js';
import { Circle, Fill, Stroke, Style } from 'ol/style.js';
import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { colourAt, Legend, type Range, rangeOf } from '../ui/ramp.js';
import { asText, count } from '../ui/words.js';
import { unplacedNote } from './projection.js';
import { ACCENT, fit, useMap } from './use-map.js';

export type Properties = Record<string, unknown>;

export interface Features {
  source: VectorSource;
  rows: Properties[];
  names: string[];
  /** Of the numeric properties that vary. */
  ranges: Map<string, Range>;
  unknownCrs?: string;
}

/** Each feature has the index of its `row`. */
export function toFeatures(features: Feature[], rows: Properties[], unknownCrs?: string): Features {
  const names = [...new Set(rows.slice(0, 1000).flatMap(Object.keys))];
  const ranges = new Map<string, Range>();
  for (const name of names) {
    const range = rangeOf(rows.map((row) => row[name]));
    if (range && range[0] < range[1]) ranges.set(name, range);
  }
  return { source: new VectorSource({ features }), rows, names, ranges, unknownCrs };
}

const styles = new Map<string, Style>();

function styleOf(colour: number[]): Style {
  const style =
    styles.get(colour.join()) ??
    new Style({
      fill: new Fill({ color: [...colour, 0.35] }),
      stroke: new Stroke({ color: colour, width: 2 }),
      image: new Circle({ radius: 6, fill: new Fill({ color: colour }), stroke: new Stroke({ color: '#fff' }) }),
    });
  styles.set(colour.join(), style);
  return style;
}

export function FeatureView({ source, rows, ranges, unknownCrs, caption }: Features & { caption?: string }): VNode {
  const extent = source.getExtent() as Extent;
  const [map, attach] = useMap(unknownCrs && rows.length ? extent : undefined);
  const layer = useMemo(() => new VectorLayer({ source, className: 'features' }), [source]);
  const [colourBy, setColourBy] = useState([...ranges.keys()].find((name) => !/^f?id$/i.test(name)) ?? '');
  const [picked, setPicked] = useState<Properties>();
  const range = ranges.get(colourBy);
  const rowOf = (feature?: FeatureLike): Properties | undefined => rows[feature?.get('row')];

  useEffect(() => {
    layer.setStyle((feature) => {
      const value = rowOf(feature)?.[colourBy];
      return styleOf(range && typeof value === 'number' ? colourAt(value, range) : ACCENT);
    });
  }, [colourBy]);

  useEffect(() => {
    if (!map) return;
    map.addLayer(layer);
    fit(map, extent);
    map.on('click', ({ pixel }) => {
      setPicked(rowOf(map.getFeaturesAtPixel(pixel, { layerFilter: (other) => other === layer, hitTolerance: 4 })[0]));
    });
  }, [map]);

  return (
    <>
      <div class="map-frame">
        <section class="map" aria-label="Map of the features" ref={attach} />
        {picked && (
          <dl class="picked">
            {Object.entries(picked).map(([name, value]) => (
              <div key={name}>
                <dt>{name}</dt>
                <dd>{asText(value)}</dd>
              </div>
            ))}
          </dl>
        )}
      </div>
      <div class="bar">
        <span class="muted grow">{caption ?? count(rows.length, 'feature')}</span>
        {range && <Legend range={range} />}
        {ranges.size > 0 && (
          <select
            class="small"
            aria-label="Colour by"
            value={colourBy}
            onChange={(event) => setColourBy(event.currentTarget.value)}
          >
            <option value="">One colour</option>
            {[...ranges.keys()].map((name) => (
              <option key={name} value={name}>
                {name}
              </option>
            ))}
          </select>
        )}
      </div>
      {unknownCrs && <p class="hint">{unplacedNote(unknownCrs)}</p>}
    </>
  );
}
