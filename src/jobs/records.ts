import { randomUUID } from 'node:crypto';
import { errorCode } from '../common/errors.js';
import type { ExecuteRequest } from '../execution/request.js';
import { inMemory, joinSecrets, type SecretInput } from '../execution/secrets/secret-inputs.js';
import type { BlobStore } from '../storage/blob-store.js';
import type { JobFilter, JobRow, JobStatus, JobStore, JobTexts } from '../storage/job-store.js';
import { SECRETS_PREFIX, seal, unseal } from '../storage/sealed.js';
import { type Job, type JobDetails, type JobResult, keepsRequest, queueOf } from './job.js';
import type { LiveState } from './progress-writer.js';

const UNFINISHED: JobStatus[] = ['accepted', 'running'];
const NO_PROGRESS = { percent: null, message: null };
const EXPIRY_BATCH = 500;

/** A job that this process runs, and the count that shows that no other has taken it over since. */
export interface Claim {
  job: Job;
  attempts: number;
}

/** Where a job's changes of state are written: the store, or memory. */
export type Records = Pick<JobRecords, 'get' | 'claim' | 'countAttempt' | 'finish' | 'dismiss' | 'remove'>;

/** As the `details` column holds them. */
type StoredDetails = Omit<JobDetails, 'fairness'> & {
  turn: JobDetails['fairness'];
  /** Each request that a held job has had keeps its blobs apart, so that one can be removed without the next. */
  edition?: string;
};

/** A job's record and files together. Files are always written before the record that names them. */
export class JobRecords {
  constructor(
    private readonly store: JobStore,
    private readonly blobs: BlobStore,
    private readonly keepSeconds: number,
  ) {}

  /** Stores a job that was just accepted, one that is held, or one that has ended already. */
  async create(
    job: Job,
    request?: ExecuteRequest,
    { log, secrets }: { log?: string; secrets?: SecretInput[] } = {},
  ): Promise<Job> {
    const { id, process, owner, parentId, status, created, updated, started, finished, percent, message } = job;
    const { outputs, fault, messages, provenance, kept } = job;
    const edition = status === 'created' ? randomUUID() : undefined;
    const expires = edition ? this.expiryOf(updated) : finished && this.expiryOf(finished);
    try {
      const row: JobRow = {
        ...{ id, process, owner: owner ?? null, parent: parentId ?? null, status, created, updated },
        ...{ started: started ?? null, finished: finished ?? null, expires: expires ?? null },
        ...{ attempts: 0, percent: percent ?? null, message: message ?? null },
        ...admissionColumns(job, edition),
        result: finished ? await this.blobs.store(id, 'result', { outputs, fault, messages, provenance, kept }) : null,
      };
      await this.store.insert(row, { ...(await this.storeRequest(id, request, secrets, edition)), log: log || null });
      return { ...job, expires };
    } catch (error) {
      // A database that went away may have stored the record all the same, and so may another node a step's.
      if (errorCode(error) !== 'serverBusy' && !job.step) await this.blobs.remove(id).catch(() => {});
      throw error;
    }
  }

  /**
   * Gives a held job its next state, and with `content` another request. Gives nothing unless the job is still as it
   * was in `before`.
   */
  async changeHeld(
    before: Job,
    job: Job,
    content?: { request: ExecuteRequest; secrets?: SecretInput[] },
  ): Promise<Job | undefined> {
    const { id, process, status } = job;
    const old = await this.editionOf(id);
    if (!old) return undefined;
    const edition = content ? randomUUID() : old;
    const texts = content && (await this.storeRequest(id, content.request, content.secrets, edition));
    // Its time tells one state from the next, also within a millisecond or between clocks that differ.
    const updated = Math.max(Date.now(), before.updated + 1);
    const expires = status === 'created' ? this.expiryOf(updated) : undefined;
    const isWritten = await this.store.update(
      id,
      { statuses: ['created'], updated: before.updated, keptAt: Date.now() },
      { process, status, updated, expires: expires ?? null, ...admissionColumns(job, edition) },
      texts,
    );
    // A write whose confirmation was lost has been repeated, and the change is made after all.
    const isChanged = isWritten || (!!content && (await this.editionOf(id)) === edition);
    for (const prefix of content ? ['request', SECRETS_PREFIX] : [])
      await this.blobs.remove(id, `${prefix}/${isChanged ? old : edition}`).catch(() => {});
    return isChanged ? { ...job, updated, expires } : undefined;
  }

  /** An expired job is gone at once, whenever its files are removed. */
  async get(id: string): Promise<Job | undefined> {
    const row = await this.store.get(id);
    return row && (row.expires === null || row.expires > Date.now()) ? this.jobOf(row) : undefined;
  }

  async list(filter: JobFilter): Promise<Job[]> {
    return (await this.store.list(filter, Date.now())).map((row) => this.jobOf(row));
  }

  async childrenOf(id: string): Promise<Job[]> {
    return (await this.store.childrenOf(id)).map((row) => this.jobOf(row));
  }

  async getRequest(id: string): Promise<ExecuteRequest | undefined> {
    const json = await this.store.getText('request', id);
    return json === undefined ? undefined : this.blobs.load(id, json);
  }

  /** The request with its secrets, for the node that runs the job. */
  async getWholeRequest({ id, hasSecrets }: Job): Promise<ExecuteRequest | undefined> {
    const request = await this.getRequest(id);
    if (!request || !hasSecrets) return request;
    const sealed = await this.store.getText('secrets', id);
    if (sealed === undefined) return undefined;
    return joinSecrets(request, await unseal<SecretInput[]>(this.blobs, id, sealed));
  }

  async getLog(id: string): Promise<string> {
    return (await this.store.getText('log', id)) ?? '';
  }

  /** Marks a job as running here. Gives nothing if it has ended or was dismissed meanwhile. */
  async claim(id: string): Promise<Claim | undefined> {
    const row = await this.store.get(id);
    if (!row) return undefined;
    const now = Date.now();
    const attempts = row.attempts + 1;
    const changes = { status: 'running' as const, started: now, updated: now, attempts, ...NO_PROGRESS };
    const claimed = await this.store.update(id, { statuses: UNFINISHED, attempts: row.attempts }, changes);
    return claimed ? { job: this.jobOf({ ...row, ...changes }), attempts } : undefined;
  }

  async countAttempt(claim: Claim): Promise<void> {
    const changes = { attempts: claim.attempts + 1, ...NO_PROGRESS, updated: Date.now() };
    if (await this.store.update(claim.job.id, { statuses: ['running'], attempts: claim.attempts }, changes))
      claim.attempts++;
  }

  async requeue(id: string): Promise<void> {
    await this.store.update(id, { statuses: ['running'] }, { status: 'accepted', ...NO_PROGRESS, updated: Date.now() });
    await this.blobs.remove(id, 'result');
  }

  /** Says whether the claim still holds. */
  async report({ job, attempts }: Claim, { percent, message, log }: LiveState): Promise<boolean> {
    const changes = { percent: percent ?? null, message: message ?? null, updated: Date.now() };
    return this.store.update(job.id, { statuses: ['running'], attempts }, changes, log ? { log } : {});
  }

  /** Ends a job, and gives it as it is now. Gives nothing if it was dismissed or taken over: that result is discarded. */
  async finish(
    { job, attempts }: Claim,
    { outputs, fault, messages, provenance, kept }: JobResult,
    log = '',
  ): Promise<Job | undefined> {
    const { id } = job;
    const keyPrefix = `result/${attempts}`;
    if (fault) await this.blobs.remove(id, keyPrefix);
    const result = await this.blobs.store(id, keyPrefix, { outputs, fault, messages, provenance, kept });
    const texts = {
      ...(log && { log }),
      ...(!keepsRequest(job) && { request: null }),
      ...(job.hasSecrets && { secrets: null }),
    };
    const changes = { ...this.ending(fault ? 'failed' : 'succeeded'), result, ...(job.parentId && { expires: null }) };
    if (await this.store.update(id, { statuses: UNFINISHED, attempts }, changes, texts)) {
      // The job has ended whatever becomes of this, and its expiry removes what is left.
      if (!keepsRequest(job)) await this.blobs.remove(id, 'request').catch(() => {});
      await this.eraseSecrets(job);
      const { status, updated, finished, expires } = changes;
      const ended = { status, updated, finished, expires: expires ?? undefined, message: undefined };
      return { ...job, ...this.blobs.load<JobResult>(id, result), ...ended };
    }
    const row = await this.store.get(id);
    // A write whose confirmation was lost has been repeated, and the job is ours after all.
    if (row?.attempts === attempts && row.status === changes.status)
      return this.eraseSecrets(job).then(() => this.jobOf(row));
    await this.blobs.remove(id, !row || row.status === 'dismissed' ? undefined : keyPrefix);
    return undefined;
  }

  /** Removes all but the record, which stays to say that it was dismissed. Says whether there was a job to dismiss. */
  async dismiss(id: string): Promise<boolean> {
    const changes = { ...this.ending('dismissed'), result: null };
    const statuses: JobStatus[] = [...UNFINISHED, 'created', 'succeeded', 'failed'];
    if (!(await this.store.update(id, { statuses }, changes, { request: null, secrets: null, log: null })))
      return false;
    await this.blobs.remove(id);
    return true;
  }

  async remove(id: string): Promise<void> {
    await this.removeBlobs(id);
    await this.store.delete([id]);
  }

  async unfinished(queue?: string): Promise<Claim[]> {
    return (await this.store.unfinished(queue)).map((row) => ({ job: this.jobOf(row), attempts: row.attempts }));
  }

  async removeExpired(): Promise<void> {
    for (;;) {
      const ids = await this.store.expired(Date.now(), EXPIRY_BATCH);
      if (ids.length === 0) return;
      for (const id of ids) await this.removeBlobs(id);
      await this.store.delete(ids);
    }
  }

  /** The jobs that have blobs, but no record or a dismissed one: left by a crash, or being admitted just now. */
  async orphans(): Promise<string[]> {
    const ids: string[] = [];
    for (const id of (await this.blobs.jobIds()).filter((name) => /^[\da-f-]{36}$/.test(name))) {
      if (((await this.store.get(id))?.status ?? 'dismissed') === 'dismissed') ids.push(id);
    }
    return ids;
  }

  /** Also those of its children. */
  async removeBlobs(id: string): Promise<void> {
    for (const child of await this.store.childrenOf(id)) await this.removeBlobs(child.id);
    await this.blobs.remove(id);
  }

  private async editionOf(id: string): Promise<string | undefined> {
    const row = await this.store.get(id);
    return row && (JSON.parse(row.details) as StoredDetails).edition;
  }

  private async storeRequest(
    id: string,
    request: ExecuteRequest | undefined,
    secrets: SecretInput[] | undefined,
    edition: string | undefined,
  ): Promise<JobTexts> {
    const suffix = edition ? `/${edition}` : '';
    return {
      request: request ? await this.blobs.store(id, `request${suffix}`, request) : null,
      secrets: secrets ? await seal(this.blobs, id, await inMemory(secrets), SECRETS_PREFIX + suffix) : null,
    };
  }

  /** Their key has gone with the job's end, so a failure here leaves only what cannot be read. */
  private async eraseSecrets({ id, hasSecrets }: Job): Promise<void> {
    if (hasSecrets) await this.blobs.remove(id, SECRETS_PREFIX).catch(() => {});
  }

  private expiryOf(finished: number): number {
    return finished + Math.round(this.keepSeconds * 1000);
  }

  private ending(
    status: JobStatus,
  ): Record<'updated' | 'finished' | 'expires', number> & { status: JobStatus; message: null } {
    const now = Date.now();
    return { status, updated: now, finished: now, expires: this.expiryOf(now), message: null };
  }

  private jobOf(row: JobRow): Job {
    const { id, process, status, created, updated } = row;
    const result = row.result ? this.blobs.load<JobResult>(id, row.result) : { outputs: [], messages: [] };
    const { turn: fairness, edition: _, ...details }: StoredDetails = JSON.parse(row.details);
    return {
      ...{ id, process, status, created, updated, fairness, ...details, ...result },
      parentId: row.parent ?? undefined,
      owner: row.owner ?? undefined,
      started: row.started ?? undefined,
      finished: row.finished ?? undefined,
      expires: row.expires ?? undefined,
      rank: row.rank ?? undefined,
      percent: row.percent ?? undefined,
      message: row.message ?? undefined,
    };
  }
}

/** The columns for what is settled when a job is admitted. */
function admissionColumns(job: Job, edition?: string): Pick<JobRow, 'queue' | 'turn' | 'rank' | 'details'> {
  const { id, process, owner, parentId, status, created, updated, started, finished, ...rest } = job;
  const { outputs, fault, messages, provenance, kept, error, ...state } = rest;
  const { expires, percent, message, rank, fairness, ...details } = state;
  const stored: StoredDetails = { ...details, turn: fairness, edition };
  return { queue: queueOf(job), turn: fairness.key, rank: rank ?? null, details: JSON.stringify(stored) };
}
