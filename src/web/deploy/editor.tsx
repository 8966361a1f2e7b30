import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { faultOf } from '../api/http.js';
import { chosenFiles, type PickedFile } from '../files/picked.js';
import { useDrop } from '../files/use-drop.js';
import { Problem } from '../ui/notices.js';
import { fileSize } from '../ui/words.js';
import { DeployOutcome, useDeploy } from './outcome.js';

/** The server's limit. */
const LARGEST_PACKAGE = 2 ** 20;

export interface Edited {
  id: string;
  text: string;
}

interface Props {
  /** Without it, the text is a new process. */
  edited?: Edited;
  onDeployed(): void;
  onClose(): void;
}

async function textOf(files: PickedFile[]): Promise<string> {
  const file = files[0]?.file;
  if (!file || files.length > 1) throw new Error('Give one JSON, YAML or CWL file.');
  if (file.size > LARGEST_PACKAGE) throw new Error(`${file.name} has over ${fileSize(LARGEST_PACKAGE)}.`);
  return file.text();
}

export function Editor({ edited, onDeployed, onClose }: Props): VNode {
  const field = useRef<HTMLTextAreaElement>(null);
  const [text, setText] = useState(edited?.text ?? '');
  const [problem, setProblem] = useState<string>();
  const deployment = useDeploy(onDeployed);
  useEffect(() => {
    if (!edited) return;
    field.current?.setSelectionRange(0, 0);
    field.current?.focus();
  }, []);

  const take = async (files: PickedFile[] | Promise<PickedFile[]>): Promise<void> => {
    setProblem(undefined);
    deployment.clear();
    try {
      setText(await textOf(await files));
    } catch (error) {
      setProblem(faultOf(error).detail);
    }
  };
  const [isOver, dropHandlers] = useDrop(take);
  const submit = (event: Event): void => {
    event.preventDefault();
    setProblem(text.trim() ? undefined : 'Paste a definition, or choose a file.');
    if (text.trim()) void deployment.send(text, edited?.id);
    else deployment.clear();
  };

  return (
    <form
      class="panel"
      aria-label="Deploy"
      onSubmit={submit}
      onKeyDown={(event) => event.key === 'Enter' && (event.ctrlKey || event.metaKey) && submit(event)}
    >
      <h2>{edited ? `Edit ${edited.id}` : 'New process'}</h2>
      <fieldset class={isOver ? 'data over' : 'data'} {...dropHandlers}>
        <label class="drop">
          <input
            type="file"
            accept=".json,.yaml,.yml,.cwl"
            aria-label="File"
            onChange={({ currentTarget }) => {
              const files = chosenFiles(currentTarget);
              if (files.length) void take(files);
            }}
          />
          <b>Drop a file, or choose one</b>
          <span class="muted">JSON, YAML or CWL</span>
        </label>
        <textarea
          ref={field}
          class="code"
          rows={18}
          spellcheck={false}
          autocapitalize="off"
          aria-label="Definition"
          placeholder="Or paste it here"
          value={text}
          onInput={(event) => setText(event.currentTarget.value)}
        />
      </fieldset>
      <div class="actions">
        {problem && <Problem>{problem}</Problem>}
        <DeployOutcome deployment={deployment} text={text} />
        <button type="submit" class="primary" title="Ctrl+Enter" aria-disabled={deployment.isBusy}>
          {deployment.isBusy ? 'Sending…' : edited ? 'Replace' : 'Deploy'}
        </button>
        {edited && (
          <button type="button" onClick={onClose}>
            Close
          </button>
        )}
      </div>
    </form>
  );
}
