import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Graph, Step } from '../api/types.js';
import type { Place } from '../chain/source.js';
import { STEP_STATUS_NAMES } from '../job/status.js';
import { type JobView, StepDetail } from './detail.js';
import { StepGraph } from './graph.js';

/** With more steps than this, some are out of view, so a list leads to them too. */
const FEW_STEPS = 8;

/** Steps that run the same process have the same title, and their ids tell them apart. */
function namesOf(steps: Step[]): Map<string, string> {
  const isShared = ({ id, title }: Step): boolean => steps.some((other) => other.id !== id && other.title === title);
  return new Map(steps.map((step) => [step.id, isShared(step) ? step.id : step.title]));
}

function tally(steps: Step[]): string {
  return Object.entries(STEP_STATUS_NAMES)
    .map(([status, name]) => [steps.filter((step) => step.status === status).length, name.toLowerCase()])
    .filter(([number]) => number)
    .map((words) => words.join(' '))
    .join(' · ');
}

export function Steps({ graph, within, Body }: { graph: Graph; within: Place; Body: JobView }): VNode {
  const { steps, edges } = graph;
  const [chosen, setChosen] = useState<string>();
  const names = namesOf(steps);
  const step = steps.find(({ id }) => id === chosen);
  const failed = steps.find(({ status }) => status === 'failed')?.id;
  useEffect(() => setChosen((old) => old ?? failed), [failed]);
  return (
    <section class="steps" aria-label="Steps">
      <div class="bar">
        <h2>Steps</h2>
        <span class="hint grow">{tally(steps)}</span>
        {steps.length > FEW_STEPS && (
          <select
            class="small"
            aria-label="Go to a step"
            value={chosen ?? ''}
            onChange={(event) => setChosen(event.currentTarget.value || undefined)}
          >
            <option value="">Go to a step</option>
            {steps.map(({ id, status }) => (
              <option key={id} value={id}>
                {names.get(id)}: {STEP_STATUS_NAMES[status]}
              </option>
            ))}
          </select>
        )}
      </div>
      <StepGraph {...{ graph, names, chosen }} onChoose={setChosen} />
      {step ? (
        <StepDetail key={step.id} {...{ step, names, within, Body }} edges={edges.filter(({ to }) => to === step.id)} />
      ) : (
        <p class="hint">Choose a step to see its log and results.</p>
      )}
    </section>
  );
}
