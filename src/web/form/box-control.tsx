import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { BoxMap } from '../map/lazy.js';
import type { ControlProps } from './control.js';
import { type BoxEntry, boxSystems } from './draft.js';
import { plainLiteral } from './literals.js';

export const EDGES = ['West', 'South', 'East', 'North'];

export function BoxControl({ parameter, entry, onChange, aria }: ControlProps<BoxEntry>): VNode {
  const [hasMap, setHasMap] = useState(false);
  const systems = boxSystems(parameter);
  const plain = { ...entry, edges: entry.edges.map((edge) => plainLiteral('double', edge)) };
  return (
    <div class="box">
      <div class="edges">
        {EDGES.map((name, index) => (
          <label key={name}>
            <span class="hint">{name}</span>
            <input
              type="text"
              autocomplete="off"
              {...aria}
              id={index ? undefined : aria.id}
              aria-label={`${aria['aria-label']}: ${name}`}
              value={entry.edges[index]}
              onInput={(event) => onChange({ ...entry, edges: entry.edges.with(index, event.currentTarget.value) })}
            />
          </label>
        ))}
      </div>
      <div class="bar">
        <button type="button" class="small" aria-expanded={hasMap} onClick={() => setHasMap(!hasMap)}>
          {hasMap ? 'Hide the map' : 'Draw on a map'}
        </button>
        <select
          class="small"
          aria-label="Coordinate system"
          disabled={systems.length < 2}
          value={entry.crs ?? ''}
          onChange={(event) => onChange({ ...entry, crs: event.currentTarget.value || undefined })}
        >
          {systems.map((crs) => (
            <option key={crs} value={crs ?? ''}>
              {crs ?? 'WGS 84'}
            </option>
          ))}
        </select>
      </div>
      {hasMap && <BoxMap key={entry.crs} box={plain} onDraw={(edges) => onChange({ ...entry, edges })} />}
    </div>
  );
}
