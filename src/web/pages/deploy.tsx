import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { getService, listProcesses } from '../api/client.js';
import { DeployedList } from '../deploy/deployed-list.js';
import { type Edited, Editor } from '../deploy/editor.js';
import { Empty, Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';

export function DeployPage(): VNode {
  const { value: service, error } = useLoaded('service', getService);
  return (
    <div class="page">
      <div>
        <h1>Deploy</h1>
        <p class="muted">Publish a process definition, a workflow, CWL or an application package on this server.</p>
      </div>
      {!service ? (
        <Pending error={error} />
      ) : service.mayDeploy ? (
        <Desk />
      ) : (
        <Empty title="You may not deploy here">
          The server needs --allow-deploy, and you need a token that may deploy unless you are on its machine.
        </Empty>
      )}
    </div>
  );
}

function Desk(): VNode {
  const [round, setRound] = useState(0);
  const [edited, setEdited] = useState<Edited & { opened: number }>();
  const { value: processes, error } = useLoaded(String(round), listProcesses);
  const refresh = (): void => setRound((old) => old + 1);
  return (
    <div class="deploy">
      <Editor key={edited?.opened} edited={edited} onDeployed={refresh} onClose={() => setEdited(undefined)} />
      <section class="panel deployed" aria-label="Deployed processes">
        <h2>Deployed processes</h2>
        {processes ? (
          <DeployedList
            processes={processes.filter(({ mutable }) => mutable)}
            onEdit={(next) => setEdited({ ...next, opened: Date.now() })}
            onRemoved={(id) => {
              if (id === edited?.id) setEdited(undefined);
              refresh();
            }}
          />
        ) : (
          <Pending error={error} />
        )}
      </section>
    </div>
  );
}
