import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { useMayDeploy } from '../access/use-access.js';
import { getService } from '../api/client.js';
import { labelOf, type Process } from '../api/types.js';
import { DeployOutcome, useDeploy } from '../deploy/outcome.js';
import { saveFile } from '../results/download.js';
import { Dialog } from '../ui/dialog.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { isChained } from './recipe.js';
import { recipeOfJob } from './trace.js';
import { type Chain, chainOf } from './workflow-file.js';

/** The server's rule. */
const IDENTIFIER = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.\- :]{0,199}$/u;

interface Props {
  jobId: string;
  process: Process;
}

/** Shows nothing for a job that no other fed. */
export function SaveWorkflow({ jobId, process }: Props): VNode | null {
  const { value: recipe } = useLoaded(jobId, () => recipeOfJob(jobId, process));
  const [isOpen, setOpen] = useState(false);
  const { value: chain, error } = useLoaded(String(isOpen), async () =>
    isOpen && recipe ? chainOf(process, recipe, (await getService()).wpsUrl.replace(/\/wps$/, '')) : undefined,
  );
  if (!recipe || !isChained(recipe)) return null;
  return (
    <>
      <button type="button" class="small" aria-haspopup="dialog" onClick={() => setOpen(true)}>
        Save as workflow
      </button>
      {isOpen && (
        <Dialog title="Save as workflow" onClose={() => setOpen(false)}>
          {chain ? <WorkflowForm chain={chain} /> : <Pending error={error} />}
        </Dialog>
      )}
    </>
  );
}

function WorkflowForm({ chain: { body, processes, inputs, notes } }: { chain: Chain }): VNode {
  const key = useId();
  const [id, setId] = useState(`${body.process.slice(0, 180)}-workflow`);
  const [title, setTitle] = useState('');
  const mayDeploy = useMayDeploy();
  const deployment = useDeploy();
  const labels = processes.map((process) => labelOf(process.id, process)).join(', ');
  const head = { id: id.trim(), title: title.trim() || undefined, description: `Runs ${labels}.` };
  const text = `${JSON.stringify({ ...head, ...body }, null, 2)}\n`;
  const isValid = IDENTIFIER.test(head.id);
  return (
    <>
      <p class="muted">
        It runs {labels}. {inputs.length ? `Its inputs are ${inputs.join(', ')}.` : 'It has no inputs.'}
      </p>
      {notes.length > 0 && <p class="notice">{notes.join('\n')}</p>}
      <div class="field">
        <div class="field-head">
          <label for={`${key}-id`}>Identifier</label>
        </div>
        <input
          id={`${key}-id`}
          autocomplete="off"
          aria-invalid={!isValid}
          value={id}
          onInput={(event) => {
            setId(event.currentTarget.value);
            deployment.clear();
          }}
        />
        {!isValid && (
          <p class="field-error" role="alert">
            Use letters, digits and _ . - : and start with a letter or a digit.
          </p>
        )}
      </div>
      <div class="field">
        <div class="field-head">
          <label for={`${key}-title`}>Title</label>
          <span class="muted">optional</span>
        </div>
        <input
          id={`${key}-title`}
          maxLength={200}
          value={title}
          onInput={(event) => setTitle(event.currentTarget.value)}
        />
      </div>
      <details>
        <summary>The file</summary>
        <pre>{text}</pre>
      </details>
      <DeployOutcome deployment={deployment} text={text} />
      <div class="bar">
        <button type="button" class="primary" disabled={!isValid} onClick={() => saveFile(`${head.id}.json`, text)}>
          Download
        </button>
        {mayDeploy && (
          <button
            type="button"
            disabled={!isValid}
            aria-disabled={deployment.isBusy}
            onClick={() => deployment.send(text)}
          >
            Deploy
          </button>
        )}
      </div>
    </>
  );
}
