import type { VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Graph, Step } from '../api/types.js';
import { STEP_STATUS_NAMES } from '../job/status.js';
import { layOut, NODE, neighbour, type Spot } from './layout.js';

const MOVES: Record<string, [right: number, down: number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

interface Props {
  graph: Graph;
  names: Map<string, string>;
  chosen?: string;
  onChoose(id?: string): void;
}

const isWarned = ({ status, messages }: Step): boolean => status === 'successful' && !!messages?.length;

function statusText(step: Step): string {
  const { status, progress, scatter } = step;
  if (isWarned(step)) return 'With messages';
  if (scatter)
    return `${STEP_STATUS_NAMES[status]} ${scatter.counts[status === 'failed' ? status : 'successful'] ?? 0}/${scatter.total}`;
  return `${STEP_STATUS_NAMES[status]}${status === 'running' && progress ? ` ${progress} %` : ''}`;
}

/** The graph is one stop for the Tab key, and the arrows move inside it. */
export function StepGraph({ graph, names, chosen, onChoose }: Props): VNode {
  const { steps, edges } = graph;
  const layout = useMemo(() => layOut(graph), [JSON.stringify([steps.map(({ id }) => id), edges])]);
  const frame = useRef<HTMLDivElement>(null);
  const [focused, setFocused] = useState<string>();
  const tabStop = focused ?? chosen ?? steps[0]?.id;
  const buttonOf = (id?: string): HTMLElement | undefined =>
    frame.current?.querySelectorAll('button')[steps.findIndex((step) => step.id === id)];

  // Only the frame scrolls: a step that fails must not move the page.
  useEffect(() => {
    const [box, spot] = [frame.current, layout.spots.get(chosen ?? '')];
    if (!box || !spot || box.contains(document.activeElement)) return;
    box.scrollTo(spot.x + (NODE.width - box.clientWidth) / 2, spot.y - box.clientHeight / 2);
  }, [chosen]);

  const onKeyDown = (event: KeyboardEvent, id: string): void => {
    const move = MOVES[event.key];
    if (!move || event.altKey || event.metaKey) return;
    event.preventDefault();
    buttonOf(neighbour(layout, id, move))?.focus();
  };

  return (
    <div class="graph" ref={frame}>
      <svg width={layout.width} height={layout.height} aria-label="The steps. The arrow keys move between them.">
        {layout.paths.map(({ edge, path }, index) => (
          <path key={index} d={path} class={edge.from === chosen || edge.to === chosen ? 'near' : undefined} />
        ))}
        {steps.map((step) => {
          const { id } = step;
          const { x, y } = layout.spots.get(id) as Spot;
          const tone = isWarned(step) ? 'warned' : step.status;
          return (
            <foreignObject key={id} x={x} y={y - NODE.height / 2} {...NODE}>
              <button
                type="button"
                class={`step ${tone}`}
                data-step={id}
                title={names.get(id)}
                aria-pressed={id === chosen}
                tabIndex={id === tabStop ? 0 : -1}
                onFocus={() => setFocused(id)}
                onKeyDown={(event) => onKeyDown(event, id)}
                onClick={() => onChoose(id === chosen ? undefined : id)}
              >
                <b>{names.get(id)}</b> <span class={`status ${tone}`}>{statusText(step)}</span>
              </button>
            </foreignObject>
          );
        })}
      </svg>
    </div>
  );
}
