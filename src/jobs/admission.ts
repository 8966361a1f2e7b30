import { randomUUID } from 'node:crypto';
import { ServiceError } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { type CheckedRequest, checkRequest } from '../execution/check-request.js';
import type { ExecuteRequest, InputValue, RequestedInput } from '../execution/request.js';
import { splitSecrets } from '../execution/secrets/secret-inputs.js';
import type { Catalogue } from '../process/catalogue.js';
import { type Client, findFor } from './client.js';
import type { Job, Presentation } from './job.js';

/** A request up to this size is kept with its job, so that it can be run again. */
const SMALL_REQUEST = 1024 * 1024;

export interface NewJob {
  job: Job;
  /** Without its secrets. */
  request: ExecuteRequest;
  secrets?: RequestedInput[];
  checked: CheckedRequest;
}

/** Makes the job for a request that passes the quick checks, and that this client may make. */
export async function newJob(
  request: ExecuteRequest,
  { raw, multipart, lineage, endOnly, subscriber }: Presentation,
  client: Client,
  { catalogue, settings }: { catalogue: Catalogue; settings: Limits },
): Promise<NewJob> {
  const { processId, runsAs, inputs } = request;
  const definition = runsAs ? catalogue.find(processId, { internal: true }) : findFor(client, catalogue, processId);
  const checked = await checkRequest(definition, request, settings);
  const outputIds = checked.outputs.map(({ asked }) => asked.id);
  if (raw && !multipart && outputIds.length !== 1) {
    const ids = outputIds.join(', ');
    throw new ServiceError('tooManyOutputs', `A raw response holds one output. Name one of: ${ids}.`, ids);
  }
  const split = splitSecrets(definition, request);
  const now = Date.now();
  const job: Job = {
    id: randomUUID(),
    process: definition.title,
    runsAs,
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
    smallRequest: inputs.reduce((sum, { value }) => sum + sizeOf(value), 0) <= SMALL_REQUEST,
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
