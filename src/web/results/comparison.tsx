import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { readWhole } from '../api/read.js';
import { Pending } from '../ui/notices.js';
import { colourAt, Legend, paint } from '../ui/ramp.js';
import { useLoaded } from '../ui/use-loaded.js';
import { count, short } from '../ui/words.js';
import { type Layout, layOut } from './comparison-layout.js';

const TREE_WIDTH = 150;
const MAX_LABELLED = 60;
const LABEL_LENGTH = 28;

export function Comparison({ distancesUrl, treeUrl }: { distancesUrl: string; treeUrl: string }): VNode {
  const { value, error } = useLoaded(distancesUrl, async () =>
    layOut(...(await Promise.all([readWhole(distancesUrl, 64), readWhole(treeUrl, 8)]))),
  );
  return (
    <section class="output" aria-label="Heat map and tree">
      <div class="bar">
        <h2 class="grow">Distances{value && ` between ${count(value.labels.length, 'item')}`}</h2>
        <Legend range={[0, 1]} />
      </div>
      {value ? <Figure layout={value} /> : <Pending error={error} />}
    </section>
  );
}

function Figure({ layout }: { layout: Layout }): VNode {
  const { labels, distance, branches } = layout;
  const size = labels.length;
  const [pointed, setPointed] = useState<[row: number, column: number]>();
  // One pixel for each pair: a million rectangles would stall the page.
  const picture = useMemo(
    () =>
      paint(size, size, (pixel) => {
        const value = distance(Math.floor(pixel / size), pixel % size);
        return Number.isNaN(value) ? undefined : colourAt(value, [0, 1]);
      }),
    [layout],
  );
  const side = Math.min(Math.max(360, size * 11), 660);
  const cell = side / size;
  const left = TREE_WIDTH + 8;
  const named = size <= MAX_LABELLED ? labels : [];
  const width = left + side + 16 + 7.5 * Math.min(LABEL_LENGTH, Math.max(0, ...named.map(({ length }) => length)));

  const point = (event: PointerEvent): void => {
    const box = (event.currentTarget as Element).getBoundingClientRect();
    const index = (share: number): number => Math.min(size - 1, Math.max(0, Math.floor(share * size)));
    setPointed([index((event.clientY - box.top) / box.height), index((event.clientX - box.left) / box.width)]);
  };
  const reading = (row: number, column: number): string => {
    const value = distance(row, column);
    return `${labels[row]} and ${labels[column]}: ${Number.isNaN(value) ? 'no value' : short(value)}`;
  };

  return (
    <>
      <svg class="heat-map" viewBox={`-2 0 ${width + 2} ${side}`} style={{ maxWidth: `${width * 1.2}px` }}>
        <title>The distances of all pairs, in the order of the tree beside them</title>
        <path d={branches} transform={`scale(${TREE_WIDTH} ${cell})`} />
        <image href={picture} x={left} width={side} height={side} onPointerMove={point} onPointerDown={point} />
        {pointed && <rect x={left + pointed[1] * cell} y={pointed[0] * cell} width={cell} height={cell} />}
        {named.map((label, row) => (
          <text key={row} x={left + side + 8} y={(row + 0.5) * cell} font-size={Math.min(12, cell)}>
            {label.length > LABEL_LENGTH ? `${label.slice(0, LABEL_LENGTH - 1)}…` : label}
          </text>
        ))}
      </svg>
      <p class="hint">
        {pointed ? reading(...pointed) : 'Columns are in the order of the rows. Point at a cell to read it.'}
      </p>
    </>
  );
}
