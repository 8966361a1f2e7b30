import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { execute } from '../api/client.js';
import { faultOf } from '../api/http.js';
import { type Execution, type Format, labelOf, type Process } from '../api/types.js';
import { keepRecipe } from '../chain/kept.js';
import { recipeOfDraft } from '../chain/recipe.js';
import { Composer, ComposerSwitch } from '../compare/composer.js';
import { takesPackage } from '../compare/package.js';
import { useComposer } from '../compare/use-composer.js';
import { Problem } from '../ui/notices.js';
import { Field } from './field.js';
import type { FormState } from './use-form.js';

interface Props {
  process: Process;
  form: FormState;
  onStarted(jobId: string): void;
}

export function Form({ process, form, onStarted }: Props): VNode {
  const element = useRef<HTMLFormElement>(null);
  const [isSending, setSending] = useState(false);
  const [problem, setProblem] = useState<string>();
  const composer = useComposer(process, form);
  const examples = Object.entries(process.examples ?? {});

  useEffect(() => {
    const invalid = element.current?.querySelector<HTMLElement>('[aria-invalid=true]');
    if (invalid) invalid.focus();
    else element.current?.querySelector('[role=alert]')?.scrollIntoView({ block: 'center' });
  }, [form.alerts]);

  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (isSending || process.unavailable) return;
    setProblem(undefined);
    if (!composer.check() || !form.check()) return form.focusError();
    setSending(true);
    try {
      const { jobID } = await execute(process.id, form.execution());
      keepRecipe(jobID, recipeOfDraft(process, form.draft));
      onStarted(jobID);
    } catch (error) {
      if (!form.showFault(faultOf(error))) setProblem(faultOf(error).detail);
      form.focusError();
    } finally {
      setSending(false);
    }
  };
  const start = (execution?: Execution): void => {
    form.fill(execution);
    form.clearErrors();
    setProblem(undefined);
  };

  return (
    <form
      class="panel"
      aria-label="Inputs"
      ref={element}
      noValidate
      onSubmit={submit}
      onKeyDown={(event) => event.key === 'Enter' && (event.ctrlKey || event.metaKey) && submit(event)}
    >
      {examples.length > 0 && (
        <div class="examples">
          <span class="muted">Examples</span>
          {examples.map(([name, example]) => (
            <button key={name} type="button" class="small" onClick={() => start(example)}>
              {name}
            </button>
          ))}
        </div>
      )}
      {takesPackage(process) && <ComposerSwitch composer={composer} />}
      {composer.isOn ? (
        <Composer composer={composer} errors={[...form.errors.values()]} />
      ) : (
        Object.entries(process.inputs).map(([id, parameter]) => (
          <Field key={id} id={id} parameter={parameter} form={form} />
        ))
      )}
      {Object.keys(process.inputs).length === 0 && <p class="muted">This process takes no inputs.</p>}
      <OutputFormats process={process} form={form} />
      {problem && <Problem>{problem}</Problem>}
      <div class="actions">
        <button type="submit" class="primary" title="Ctrl+Enter" disabled={!!process.unavailable}>
          {isSending ? 'Sending…' : 'Run'}
        </button>
        <button type="button" onClick={() => start()}>
          Reset
        </button>
      </div>
    </form>
  );
}

function OutputFormats({ process, form }: Omit<Props, 'onStarted'>): VNode {
  const choices = Object.entries(process.outputs).map(([id, parameter]) => {
    const { formats = [] } = parameter['x-dockwps'];
    if (formats.length < 2) return null;
    return (
      <label key={id} class="format">
        <span>
          Return <b>{labelOf(id, parameter)}</b> as
        </span>
        <select
          value={formats.indexOf(form.draft.formats[id] as Format)}
          onChange={(event) => form.setFormat(id, formats[Number(event.currentTarget.value)])}
        >
          {formats.map(({ label }, index) => (
            <option key={index} value={index}>
              {label}
            </option>
          ))}
        </select>
      </label>
    );
  });
  return <>{choices}</>;
}
