import { setTimeout as sleep } from 'node:timers/promises';
import type { DataBlob } from '../../blob/blob.js';
import { errorCode, messageOf, quote, ServiceError } from '../../common/errors.js';
import { jsonOrNothing, stringOf } from '../../common/json.js';
import { Semaphore } from '../../common/semaphore.js';
import { withoutLogin } from '../../common/urls.js';
import type { Execution } from '../../execution/context.js';
import type { Implementer } from '../../execution/executor.js';
import { resolveInputs } from '../../execution/inputs.js';
import type { Answer } from '../../execution/references/answer.js';
import type { OutputValue } from '../../execution/request.js';
import { contentOf, type ReadyValue } from '../../execution/simple-values.js';
import { json as jsonFormat } from '../../formats/modules/json.js';
import { executionBody } from './body.js';
import type { RemoteCall } from './request.js';
import { LARGEST_RESULTS, readResults } from './results.js';
import { withStatedCrs } from './stated-crs.js';

export const DEPTH_HEADER = 'dockwps-depth';
/** They hold no slot, so this is what bounds the load that one node puts on others. */
const MOST_AT_ONCE = 256;
const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 5000;
const DISMISS_MS = 5000;

type Status = {
  status?: unknown;
  jobID?: unknown;
  id?: unknown;
  progress?: unknown;
  message?: unknown;
  messages?: unknown;
};

/** Runs a step on another server, through Part 1 of the OGC API. */
export function remoteImplementer(settings: { timeout: number }): Implementer {
  const places = new Semaphore(MOST_AT_ONCE);
  return {
    imageOf: async () => '',
    async run({ inputs }, execution): Promise<OutputValue[]> {
      const [json, ...values] = [...(await resolveInputs(inputs, execution)).values()].flat();
      const call: RemoteCall = JSON.parse(String(await contentOf(json as ReadyValue).bytes()));
      const blobs: DataBlob[] = [];
      for (const [index, value] of values.entries())
        blobs.push(await withStatedCrs(call.inputs[index]?.id ?? '', { ...value, blob: contentOf(value) }, execution));
      execution.onPhase?.('run');
      try {
        const release = await places.acquire(execution.signal);
        return await new RemoteRun(call, execution, settings.timeout).run(blobs).finally(release);
      } catch (error) {
        execution.signal.throwIfAborted();
        if (error instanceof ServiceError || errorCode(error) === 'ENOSPC') throw error;
        throw new ServiceError(
          'programFailed',
          `The process ${quote(withoutLogin(call.url))} could not be run: ${messageOf(error)}.`,
        );
      }
    },
  };
}

class RemoteRun {
  constructor(
    private readonly call: RemoteCall,
    private readonly execution: Execution,
    private readonly timeoutSeconds: number,
  ) {}

  async run(values: DataBlob[]): Promise<OutputValue[]> {
    const { call, execution } = this;
    const { fetcher, validator, scratch, signal } = execution;
    const body = await scratch.collect(
      executionBody(call, values, (blob) => validator.check(blob, jsonFormat, undefined, signal)),
    );
    const headers = { 'content-type': 'application/json', prefer: 'respond-async', [DEPTH_HEADER]: String(call.depth) };
    const answer = await fetcher.call(
      { method: 'POST', href: below(call.url, 'execution'), headers, body, most: LARGEST_RESULTS },
      scratch,
      signal,
    );
    const results = [201, 202].includes(answer.status) ? await this.follow(await this.jobUrl(answer)) : answer;
    return readResults(results, call, this.withLogin, execution);
  }

  /** A password in the process's URL is for its own server alone. */
  private readonly withLogin = (href: string, base: URL): string => {
    const [url, { origin, username, password }] = [new URL(href, base), new URL(this.call.url)];
    return (url.origin === origin && !url.username ? Object.assign(url, { username, password }) : url).href;
  };

  private async jobUrl({ location, url, blob }: Answer & { location?: string }): Promise<string> {
    const { jobID, id = jobID } = await statusIn(blob);
    // No id, or one of dots, would make it the URL of the list of jobs or of the whole server.
    const isId = typeof id === 'string' && !/^\.{0,2}$/.test(id);
    if (!location && !isId) throw new Error('it was accepted, but the answer names no job');
    return this.withLogin(location ?? `../../jobs/${encodeURIComponent(stringOf(id))}`, url);
  }

  private async follow(job: string): Promise<Answer> {
    const { fetcher, scratch, signal, note, onProgress } = this.execution;
    const get = (href: string): Promise<Answer> =>
      fetcher.call({ method: 'GET', href, most: LARGEST_RESULTS }, scratch, signal);
    const deadline = Date.now() + this.timeoutSeconds * 1000;
    try {
      for (let pause = FIRST_PAUSE_MS; Date.now() < deadline; pause = Math.min(pause * 1.3, LONGEST_PAUSE_MS)) {
        await sleep(pause, undefined, { signal });
        const { status, progress, message, messages } = await statusIn((await get(job)).blob);
        if (typeof progress === 'number') onProgress?.({ percent: Math.max(0, Math.min(100, Math.floor(progress))) });
        if (['accepted', 'running', 'started', 'queued', 'created'].includes(stringOf(status))) continue;
        for (const text of Array.isArray(messages) ? messages : []) note(stringOf(text).slice(0, 2000));
        if (status === 'successful' || status === 'succeeded') return await get(below(job, 'results'));
        const reason = typeof message === 'string' ? `: ${message.slice(0, 4000)}` : '.';
        throw new ServiceError(
          'programFailed',
          `The job on ${new URL(job).host} ended as ${quote(stringOf(status))}${reason}`,
        );
      }
      throw new ServiceError(
        'timedOut',
        `The job on ${new URL(job).host} took over ${this.timeoutSeconds} s (--timeout).`,
      );
    } catch (error) {
      // A job that has failed by itself stays, so that its owner can read its log.
      if (errorCode(error) !== 'programFailed')
        await fetcher
          .call({ method: 'DELETE', href: job, most: LARGEST_RESULTS }, scratch, AbortSignal.timeout(DISMISS_MS))
          .catch(() => {});
      throw error;
    }
  }
}

function below(href: string, name: string): string {
  const url = new URL(href);
  url.pathname = `${url.pathname.replace(/\/$/, '')}/${name}`;
  return url.href;
}

async function statusIn(blob: DataBlob): Promise<Status> {
  return (jsonOrNothing(String(await blob.bytes())) ?? {}) as Status;
}
