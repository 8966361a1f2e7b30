import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { listProcesses } from '../api/client.js';
import { type Deployed, deploy } from '../api/deployment.js';
import { faultOf, hasStatus } from '../api/http.js';
import { labelOf } from '../api/types.js';
import { processLink } from '../routes.js';
import { Problem } from '../ui/notices.js';

interface Outcome {
  deployed?: Deployed;
  wasReplaced?: boolean;
  problem?: string;
  /** The deployed process that has the name already. */
  taken?: string;
}

export interface Deployment extends Outcome {
  isBusy: boolean;
  send(text: string, replaced?: string): Promise<void>;
  clear(): void;
}

async function attempt(text: string, replaced?: string): Promise<Outcome> {
  try {
    return { deployed: await deploy(text, replaced), wasReplaced: replaced !== undefined };
  } catch (error) {
    const { detail, locator } = faultOf(error);
    const others = hasStatus(error, 409) && replaced === undefined ? await listProcesses().catch(() => []) : [];
    return { problem: detail, taken: others.find(({ id, mutable }) => mutable && id === locator)?.id };
  }
}

export function useDeploy(onDeployed?: () => void): Deployment {
  const [outcome, setOutcome] = useState<Outcome>({});
  const [isBusy, setBusy] = useState(false);
  return {
    ...outcome,
    isBusy,
    clear: () => setOutcome({}),
    async send(text, replaced) {
      if (isBusy) return;
      setBusy(true);
      setOutcome({});
      const next = await attempt(text, replaced);
      setOutcome(next);
      setBusy(false);
      if (next.deployed) onDeployed?.();
    },
  };
}

export function DeployOutcome({ deployment, text }: { deployment: Deployment; text: string }): VNode | null {
  const { deployed, wasReplaced, problem, taken } = deployment;
  if (problem) {
    return (
      <Problem>
        {problem}{' '}
        {taken !== undefined && (
          <button type="button" class="link" onClick={() => deployment.send(text, taken)}>
            Replace it
          </button>
        )}
      </Problem>
    );
  }
  if (!deployed) return null;
  const { id, unavailable, warnings = [] } = deployed;
  return (
    <div class="outcome" role="status">
      <p class="notice done">
        <a href={processLink(id)}>{labelOf(id, deployed)}</a> was {wasReplaced ? 'replaced' : 'deployed'}.
      </p>
      {unavailable && <p class="notice">Unavailable: {unavailable}</p>}
      {warnings.length > 0 && <p class="notice">{warnings.map((warning) => `Warning: ${warning}`).join('\n')}</p>}
    </div>
  );
}
