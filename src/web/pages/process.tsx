import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { getProcess, getRequest } from '../api/client.js';
import type { Process } from '../api/types.js';
import { keepPicks } from '../chain/kept.js';
import { withSources } from '../chain/recipe.js';
import { recipeOfJob } from '../chain/trace.js';
import { usePicks } from '../chain/use-picks.js';
import { Form } from '../form/form.js';
import { useForm } from '../form/use-form.js';
import { JobPane } from '../job/pane.js';
import { processLink } from '../routes.js';
import { Snippets } from '../snippets/panel.js';
import { Identifier } from '../ui/identifier.js';
import { Empty, Pending } from '../ui/notices.js';
import { Tabs } from '../ui/tabs.js';
import { useLoaded } from '../ui/use-loaded.js';

const TABS = ['Result', 'curl', 'OWSLib', 'WPS XML', 'QGIS'] as const;

interface Shown {
  jobId?: string;
  /** Set when the job is to be repeated from the form. */
  repeat?: string;
  /** Set when the form is to start with the results that were picked for it. */
  use?: string;
}

export function ProcessPage({ id, ...shown }: Shown & { id: string }): VNode {
  const { value: process, error } = useLoaded(id, () => getProcess(id));
  const { title = id, version, description, unavailable } = process ?? {};
  useEffect(() => {
    document.title = `${title} · dockwps`;
  }, [title]);
  return (
    <div class="page wide">
      <div class="page-head">
        <div>
          <h1>
            {title} <Identifier id={id} label={title} /> {version && <small>{version}</small>}
          </h1>
          <p class="muted">{description}</p>
        </div>
      </div>
      {unavailable && <p class="notice">Unavailable: {unavailable}</p>}
      {process ? <Workbench process={process} {...shown} /> : <Pending error={error} />}
    </div>
  );
}

function Workbench({ process, jobId, repeat, use }: Shown & { process: Process }): VNode {
  const form = useForm(process);
  const [tab, setTab] = useState<(typeof TABS)[number]>('Result');
  const submitted = useRef<string | undefined>(undefined);
  const side = useRef<HTMLElement>(null);

  usePicks(process, form, use);

  // A job that was opened by its link brings its inputs along, where the server has kept them.
  useEffect(() => {
    let isCurrent = true;
    form.clearErrors();
    if (jobId && (repeat || jobId !== submitted.current)) {
      submitted.current = undefined;
      void getRequest(jobId)
        .then(async (execution) => ({ execution, recipe: await recipeOfJob(jobId, process, execution) }))
        .then(
          ({ execution, recipe }) => isCurrent && form.fill(execution, (entries) => withSources(entries, recipe)),
          () => {},
        )
        .then(() => isCurrent && repeat && form.askForSecrets());
    }
    return () => {
      isCurrent = false;
    };
  }, [jobId, repeat]);

  // The job may be below the form on a narrow screen, or above the end of a long one.
  useEffect(() => {
    const top = side.current?.getBoundingClientRect().top ?? 0;
    if (jobId && (top < 0 || top > innerHeight / 2)) side.current?.scrollIntoView();
  }, [jobId]);

  const onStarted = (id: string): void => {
    submitted.current = id;
    if (use) keepPicks(process.id, []);
    location.hash = processLink(process.id, id);
    setTab('Result');
  };

  return (
    <div class="workbench">
      <Form process={process} form={form} onStarted={onStarted} />
      <section class="panel" ref={side}>
        <Tabs label="The result, and the request as code" names={TABS} selected={tab} onSelect={(name) => setTab(name)}>
          <div hidden={tab !== 'Result'}>
            {jobId ? (
              <JobPane key={jobId} jobId={jobId} process={process} onFault={form.showFault} />
            ) : (
              <Empty title="Nothing has run yet">Fill in the inputs, then press Run. The results appear here.</Empty>
            )}
          </div>
          {tab !== 'Result' && <Snippets key={tab} client={tab} process={process} form={form} />}
        </Tabs>
      </section>
    </div>
  );
}
