import { randomUUID } from 'node:crypto';
import { ServiceError } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { type CheckedRequest, checkRequest, wantsMap } from '../execution/check-request.js';
import { allValues, type ExecuteRequest, type InputValue } from '../execution/request.js';
import { type SecretInput, splitSecrets } from '../execution/secrets/secret-inputs.js';
import type { Catalogue } from '../process/catalogue.js';
import { type Definition, isContainer } from '../process/definition.js';
import { type ProcessIndex, RIESGOS_PREFIX } from '../process/process-index.js';
import { type Client, findFor } from './client.js';
import type { Job, Presentation, StepOutline } from './job.js';

/** A request up to this size is kept with its job, so that it can be run again. */
const SMALL_REQUEST = 1024 * 1024;

export interface NewJob {
  job: Job;
  /** Without its secrets. */
  request: ExecuteRequest;
  secrets?: SecretInput[];
  checked: CheckedRequest;
}

export interface Plan {
  checked: CheckedRequest;
  steps?: StepOutline[];
  runsAs?: string;
}

export interface PlanContext {
  processes: ProcessIndex;
  client: Client;
  limits: Limits;
}

/** Checks a request that runs several steps, and gives nothing for any other. */
export type Planner = (
  definition: Definition,
  request: ExecuteRequest,
  context: PlanContext,
) => Promise<Plan | undefined>;

export async function planRequest(
  definition: Definition,
  request: ExecuteRequest,
  context: PlanContext,
  planWorkflow?: Planner,
): Promise<Plan> {
  return (
    (await planWorkflow?.(definition, request, context)) ?? {
      checked: await checkRequest(definition, request, context.limits),
      runsAs: request.runsAs,
    }
  );
}

/** Makes the job for a request that passes the quick checks, and that this client may make. A child has its parent's `revision`. */
export async function newJob(
  request: ExecuteRequest,
  { raw, multipart, lineage, endOnly, subscriber }: Presentation,
  client: Client,
  { catalogue, settings, planWorkflow }: { catalogue: Catalogue; settings: Limits; planWorkflow?: Planner },
  revision?: number,
): Promise<NewJob> {
  const { processId, inputs } = request;
  const processes = await catalogue.at(revision);
  const definition = request.runsAs
    ? processes.find(processId, { internal: true })
    : findFor(client, processes, processId);
  const { checked, steps, runsAs } = await planRequest(
    definition,
    request,
    { processes, client, limits: settings },
    planWorkflow,
  );
  const outputIds = checked.outputs.map(({ asked }) => asked.id);
  if (raw && !multipart && outputIds.length !== 1) {
    const ids = outputIds.join(', ');
    throw new ServiceError('tooManyOutputs', `A raw response holds one output. Name one of: ${ids}.`, ids);
  }
  if (wantsMap(checked) && !client.baseUrl)
    throw new ServiceError('noSuchFormat', 'A map needs a server to draw it, and only its caller can ask for one.');
  const isRiesgos = processId.startsWith(RIESGOS_PREFIX) && catalogue.publishedId(definition) === processId;
  const split = splitSecrets(definition, request, processes);
  const now = Date.now();
  const job: Job = {
    id: randomUUID(),
    process: definition.title,
    runsAs,
    revision: ((definition.deployment || steps) && processes.revision) || undefined,
    baseUrl: definition.output.some(({ stac }) => stac) || wantsMap(checked) ? client.baseUrl?.() : undefined,
    keepsOutputs: (isRiesgos && !!client.baseUrl && isContainer(checked.definition)) || undefined,
    steps,
    publishedId: catalogue.publishedId(definition),
    label: definition.label,
    processVersion: definition.version,
    owner: client.owner,
    processes: client.processes,
    fairness: { key: client.key, concurrency: client.concurrency },
    raw,
    lineage,
    endOnly,
    subscriber,
    smallRequest: allValues(inputs).reduce((sum, value) => sum + sizeOf(value), 0) <= SMALL_REQUEST,
    hasSecrets: split.secrets && true,
    outputIds,
    status: 'accepted',
    created: now,
    updated: now,
    outputs: [],
    messages: [],
  };
  return { job, checked, ...split };
}

function sizeOf(value: InputValue): number {
  return value.kind === 'inline' ? value.blob.size : value.kind === 'reference' ? (value.body?.blob.size ?? 0) : 0;
}
