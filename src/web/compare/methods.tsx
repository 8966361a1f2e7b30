import type { VNode } from 'preact';
import { listProcesses } from '../api/client.js';
import { labelOf, type ProcessSummary } from '../api/types.js';
import { Identifier } from '../ui/identifier.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';

interface Props {
  datasetType: string;
  chosen: string[];
  onChange(methods: string[]): void;
}

const plain = (type: string): string => type.toLowerCase().replace(/[\s_-]/g, '');

/** The comparisons that take items of this type, or of one that transformations can make of it. */
function methodsFor(datasetType: string, processes: ProcessSummary[]): ProcessSummary[] {
  const types = new Set([plain(datasetType)]);
  const taking = (kind: string, type: string): ProcessSummary[] =>
    processes.filter(
      ({ 'x-dockwps': own }) => own?.method?.kind === kind && own.method.accepts.some((each) => plain(each) === type),
    );
  // The loop also reaches the types that it adds.
  for (const type of types) {
    for (const { 'x-dockwps': own } of taking('transformation', type)) types.add(plain(own?.method?.produces ?? type));
  }
  return [...new Set([...types].flatMap((type) => taking('comparison', type)))];
}

export function Methods({ datasetType, chosen, onChange }: Props): VNode {
  const { value: processes, error } = useLoaded('processes', listProcesses);
  if (!processes) return <Pending error={error} />;
  const fitting = methodsFor(datasetType, processes);
  // One that was ticked stays in sight when the type changes, since it would still be run.
  const methods = processes.filter((each) => fitting.includes(each) || chosen.includes(each.id));
  return (
    <fieldset class="data methods">
      <legend>Methods</legend>
      {methods.map((method) => {
        const { id, description, unavailable } = method;
        const label = labelOf(id, method);
        return (
          <label key={id} class="check" title={description}>
            <input
              type="checkbox"
              value={id}
              disabled={!!unavailable}
              checked={chosen.includes(id)}
              onChange={({ currentTarget: { checked } }) =>
                onChange(checked ? [...chosen, id] : chosen.filter((other) => other !== id))
              }
            />
            <span class="grow">
              {label} <Identifier id={id} label={label} />
              <span class="hint">{unavailable ? `Unavailable: ${unavailable}` : description}</span>
            </span>
          </label>
        );
      })}
      {methods.length === 0 && <p class="hint">This server has no method for items of this type.</p>}
    </fieldset>
  );
}
