import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { getPackage, undeploy } from '../api/deployment.js';
import { faultOf } from '../api/http.js';
import { labelOf, type ProcessSummary } from '../api/types.js';
import { processLink } from '../routes.js';
import { Identifier } from '../ui/identifier.js';
import { Problem } from '../ui/notices.js';
import type { Edited } from './editor.js';

interface Handlers {
  onEdit(edited: Edited): void;
  onRemoved(id: string): void;
}

export function DeployedList({ processes, ...handlers }: Handlers & { processes: ProcessSummary[] }): VNode {
  if (processes.length === 0) return <p class="muted">Nothing has been deployed yet.</p>;
  return (
    <ul>
      {processes.map((process) => (
        <Row key={process.id} process={process} {...handlers} />
      ))}
    </ul>
  );
}

function Row({ process, onEdit, onRemoved }: Handlers & { process: ProcessSummary }): VNode {
  const { id, version, unavailable } = process;
  const label = labelOf(id, process);
  const [isAsking, setAsking] = useState(false);
  const [problem, setProblem] = useState<string>();
  const act = async (): Promise<void> => {
    setProblem(undefined);
    try {
      if (isAsking) await undeploy(id).then(() => onRemoved(id));
      else onEdit({ id, text: await getPackage(id) });
    } catch (error) {
      setProblem(faultOf(error).detail);
    }
  };
  // "Keep" takes the place of "Undeploy", so that a double click removes nothing.
  return (
    <li class="bar" data-process={id}>
      <div class="grow">
        <a href={processLink(id)}>{label}</a> <Identifier id={id} label={label} /> <span class="hint">{version}</span>
      </div>
      <span class="job-actions">
        <button type="button" class={isAsking ? 'small danger' : 'small'} onClick={act}>
          {isAsking ? 'Undeploy for good' : 'Edit'}
        </button>
        <button type="button" class="small" onClick={() => setAsking(!isAsking)}>
          {isAsking ? 'Keep' : 'Undeploy'}
        </button>
      </span>
      {unavailable && <p class="notice">Unavailable: {unavailable}</p>}
      {problem && <Problem>{problem}</Problem>}
    </li>
  );
}
