import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { listProcesses } from '../api/client.js';
import { labelOf, type ProcessSummary } from '../api/types.js';
import { Identifier } from '../ui/identifier.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';

interface Props {
  chosen: string[];
  onChange(methods: string[]): void;
}

/** A description does not say that a process is a method, so the keyword stands in for that. */
const isMethod = ({ id, keywords = [] }: ProcessSummary): boolean =>
  keywords.includes('comparison') && !/(^|\.)(compare|consensus)$/.test(id);

const namesIn = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean);

export function Methods({ chosen, onChange }: Props): VNode {
  const { value: processes, error } = useLoaded('processes', listProcesses);
  const [typed, setTyped] = useState<string>();
  if (!processes) return <Pending error={error} />;
  const methods = processes.filter(isMethod);
  const isListed = (name: string): boolean => methods.some(({ id }) => id === name);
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
      <input
        type="text"
        autocomplete="off"
        aria-label="Other methods"
        placeholder="Other methods, by identifier"
        value={typed ?? chosen.filter((name) => !isListed(name)).join(', ')}
        onInput={({ currentTarget: { value } }) => {
          const ticked = chosen.filter((name) => isListed(name) && !namesIn(typed ?? '').includes(name));
          onChange([...new Set([...ticked, ...namesIn(value)])]);
          setTyped(value);
        }}
        onBlur={() => setTyped(undefined)}
      />
    </fieldset>
  );
}
