import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { listProcesses, peekAtProcess } from '../api/client.js';
import { labelOf, type Parameter, type Process } from '../api/types.js';
import type { Output } from '../results/output.js';
import { pickedLink } from '../routes.js';
import { Dialog } from '../ui/dialog.js';
import { Identifier } from '../ui/identifier.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { type Fit, fitOf } from './fit.js';
import { keepPicks, keptPicks } from './kept.js';
import type { Source } from './source.js';
import { unlessMissing } from './trace.js';

interface Props {
  source: Source;
  output: Output;
  parameter?: Parameter;
}

interface Target {
  process: Process;
  id: string;
  input: Parameter;
  fit?: Fit;
}

const HEADINGS: Record<Fit, string> = { exact: 'Inputs of this type', loose: 'Other inputs that may take it' };

export function UseAsInput(props: Props): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class="small" aria-haspopup="dialog" onClick={() => setOpen(true)}>
        Use as input
      </button>
      {isOpen && (
        <Dialog title={`Use ${props.source.outputLabel} as input`} onClose={() => setOpen(false)}>
          <Targets {...props} />
        </Dialog>
      )}
    </>
  );
}

/** The list of processes does not have their inputs. */
async function findTargets({ output, parameter }: Props): Promise<Target[]> {
  const available = (await listProcesses()).filter(({ unavailable }) => !unavailable);
  const processes = await Promise.all(available.map(({ id }) => peekAtProcess(id).catch(unlessMissing)));
  return processes
    .filter((process) => process !== undefined)
    .sort((a, b) => labelOf(a.id, a).localeCompare(labelOf(b.id, b)))
    .flatMap((process) =>
      Object.entries(process.inputs).map(([id, input]) => ({
        process,
        id,
        input,
        fit: fitOf(output, parameter, input),
      })),
    )
    .filter(({ fit }) => fit);
}

/** The form keeps the results that were picked before. A full input gives up its oldest. */
function pick({ process, id, input: { maxOccurs = 1 } }: Target, source: Source): void {
  const before = keptPicks(process.id);
  const own = [...before.filter(({ input }) => input === id), { input: id, source }];
  const others = before.filter(({ input }) => input !== id);
  keepPicks(process.id, [...others, ...(maxOccurs === 'unbounded' ? own : own.slice(-maxOccurs))]);
  location.hash = pickedLink(process.id);
}

function Targets(props: Props): VNode {
  const { value: targets, error } = useLoaded('targets', () => findTargets(props));
  const [query, setQuery] = useState('');
  const words = query.toLowerCase().split(/\s+/);
  const found = targets?.filter(({ process, id, input }) => {
    const text = [process.id, process.title, id, input.title].join(' ').toLowerCase();
    return words.every((word) => text.includes(word));
  });
  const row = (target: Target): VNode => {
    const { process, id, input } = target;
    const label = labelOf(process.id, process);
    const held = keptPicks(process.id).findLast((picked) => picked.input === id)?.source;
    return (
      <li key={`${process.id}/${id}`}>
        <button type="button" data-target={`${process.id}/${id}`} onClick={() => pick(target, props.source)}>
          <span>
            <b>{label}</b> <Identifier id={process.id} label={label} />
          </span>{' '}
          <span>
            {labelOf(id, input)} <span class="hint">{input['x-dockwps'].type}</span>
            {held && <span class="hint"> · has a result of {held.processLabel}</span>}
          </span>
        </button>
      </li>
    );
  };
  return (
    <>
      <input
        type="search"
        autofocus
        aria-label="Search the processes and inputs"
        placeholder="Search"
        value={query}
        onInput={(event) => setQuery(event.currentTarget.value)}
      />
      {!found && <Pending error={error} />}
      {found?.length === 0 && (
        <p class="muted">{targets?.length ? 'No input matches.' : 'No process here has an input that takes it.'}</p>
      )}
      {Object.entries(HEADINGS).map(([fit, heading]) => {
        const group = found?.filter((target) => target.fit === fit) ?? [];
        return (
          group.length > 0 && (
            <div key={fit}>
              <p class="hint">{heading}</p>
              <ul class="targets" aria-label={heading}>
                {group.map(row)}
              </ul>
            </div>
          )
        );
      })}
    </>
  );
}
