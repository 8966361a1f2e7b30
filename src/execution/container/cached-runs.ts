import { createHash, createHmac, randomBytes } from 'node:crypto';
import type { DataBlob } from '../../blob/blob.js';
import type { Scratch } from '../../blob/scratch.js';
import type { Logger } from '../../common/log.js';
import { type Deferred, deferred, unlessAborted } from '../../common/promises.js';
import type { ContainerDefinition } from '../../process/definition.js';
import { fingerprintOf } from '../../process/fingerprint.js';
import type { CollectedOutput, Invocation, Outcome } from '../../runtime/invocation.js';
import type { Runtime } from '../../runtime/runtime.js';
import { MOST_STAMPED, stampOf } from './mounts.js';

/** A hash of a secret would let its value be guessed, unless it is keyed. Such results therefore last until a restart. */
const SECRETS_KEY = randomBytes(32);

interface Judge<T> {
  accept(outcome: Outcome): Promise<T>;
  storable(outcome: Outcome): Promise<Outcome>;
}

interface ResultCache {
  get<T>(key: string, take: (value: T) => Promise<T>): Promise<T | undefined>;
  put(key: string, value: unknown, blobBytes: number): Promise<void>;
}

/** A caller that waits for another's run. It gets nothing if that one was cancelled, and then runs itself. */
interface Follower {
  scratch: Scratch;
  outcome: Deferred<Outcome | undefined>;
}

/** Runs a program only if the same image, definition and input bytes have no result yet, stored or on its way. */
export class CachedRuns {
  private readonly inFlight = new Map<string, Set<Follower>>();

  constructor(
    private readonly runtime: Runtime,
    private readonly cache: ResultCache,
  ) {}

  /** All declared outputs are fetched, so that a later request for any of them is a hit. */
  async run<T>(definition: ContainerDefinition, invocation: Invocation, log: Logger, judge: Judge<T>): Promise<T> {
    const { plan, scratch, signal } = invocation;
    const stampNow = async (): Promise<string | undefined> =>
      plan.mounts?.length ? stampOf(definition, plan.mounts) : '';
    const stamp = await stampNow();
    if (stamp === undefined) {
      log.warn(`the cache is not used: the mounts have over ${MOST_STAMPED} files or cannot be listed, and no version`);
      return this.runtime.run(invocation, judge.accept);
    }
    const key = await keyOf(definition, (await this.runtime.inspect(plan)).imageId, invocation, stamp);
    const keep = async (outcome: Outcome): Promise<void> => {
      // A mount that changed during the run may have given the program some of each state.
      if ((await stampNow()) === stamp) await this.store(key, await judge.storable(outcome));
    };
    for (let followers = this.inFlight.get(key); followers; followers = this.inFlight.get(key)) {
      const follower: Follower = { scratch, outcome: deferred() };
      followers.add(follower);
      const outcome = await unlessAborted(follower.outcome.promise, signal).finally(() => followers.delete(follower));
      if (outcome) return judge.accept(outcome);
    }
    return this.lead(key, { ...invocation, wanted: plan.declared }, log, judge.accept, keep);
  }

  private async lead<T>(
    key: string,
    invocation: Invocation,
    log: Logger,
    accept: Judge<T>['accept'],
    keep: (outcome: Outcome) => Promise<void>,
  ): Promise<T> {
    const followers = new Set<Follower>();
    this.inFlight.set(key, followers);
    let outcome: Outcome | undefined;
    let failure: unknown;
    try {
      const adopt = (blob: DataBlob): Promise<DataBlob> => invocation.scratch.adopt(blob);
      outcome = await this.cache.get<Outcome>(key, (stored) => mapBlobs(stored, adopt));
      if (outcome) {
        log.info('the result comes from the cache');
        return await accept(outcome);
      }
      return await this.runtime.run(invocation, async (fresh) => {
        outcome = fresh;
        const result = await accept(fresh);
        // Under a lenient handler a temporary failure looks like a result, and must not be kept for good.
        if (fresh.exitValue !== 0) return result;
        await keep(fresh).catch((error: unknown) => log.warn('a result was not cached', { error }));
        return result;
      });
    } catch (error) {
      if (!invocation.signal.aborted) failure = error;
      throw error;
    } finally {
      this.inFlight.delete(key);
      await Promise.all([...followers].map((follower) => share(follower, outcome, failure)));
    }
  }

  private async store(key: string, outcome: Outcome): Promise<void> {
    let bytes = 0;
    await mapBlobs(outcome, async (blob) => {
      bytes += blob.size;
      return blob;
    });
    await this.cache.put(key, { ...outcome, files: [...outcome.files] }, bytes);
  }
}

/** A follower judges the outcome itself, since it may want other outputs. */
async function share({ scratch, outcome: result }: Follower, outcome?: Outcome, failure?: unknown): Promise<void> {
  if (!outcome) return failure ? result.reject(failure) : result.resolve(undefined);
  await mapBlobs(outcome, (blob) => scratch.adopt(blob)).then(result.resolve, result.reject);
}

/** Also takes a stored outcome, whose `files` are an array of entries. */
async function mapBlobs(outcome: Outcome, change: (blob: DataBlob) => Promise<DataBlob>): Promise<Outcome> {
  const inner = async <T extends object>(holder: T): Promise<T> =>
    'blob' in holder && holder.blob ? { ...holder, blob: await change(holder.blob as DataBlob) } : holder;
  const files = new Map<string, CollectedOutput>();
  for (const [key, found] of outcome.files)
    files.set(key, 'members' in found ? { members: await Promise.all(found.members.map(inner)) } : await inner(found));
  return { ...outcome, stdout: await change(outcome.stdout), stderr: await change(outcome.stderr), files };
}

async function keyOf(
  definition: ContainerDefinition,
  imageId: string,
  invocation: Invocation,
  stamp: string,
): Promise<string> {
  const { plan, argv, stdin, files, folders = [] } = invocation;
  const blobs = [...stdin, ...files.values()];
  const facts = [imageId, fingerprintOf(definition), argv, [...files.keys()], blobs.map(({ size }) => size)];
  const hash = createHash('sha256').update(JSON.stringify(facts));
  // These add nothing where they are absent, so that keys which were stored without them still hold.
  hash.update(stamp).update(folders.join('\0'));
  for (const secret of Object.values(plan.secretEnvironment ?? {}))
    hash.update(createHmac('sha256', SECRETS_KEY).update(secret).digest());
  for (const blob of blobs) for await (const chunk of blob.chunks()) hash.update(chunk);
  return hash.digest('hex');
}
