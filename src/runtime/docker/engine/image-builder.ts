import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { unlessAborted } from '../../../common/promises.js';
import { credentialsFor } from './credentials.js';
import { type Engine, engineMessage } from './engine.js';

const LOG_TAIL_CHARACTERS = 2000;
const PULL_START_TIMEOUT_MS = 20_000;
const PULL_STALL_TIMEOUT_MS = 90_000;

export interface Build {
  /** The build context as a tar stream. */
  context: Readable;
  tag: string;
  args: Record<string, string>;
  labels: Record<string, string>;
  useCache: boolean;
  onOutput?(text: string): void;
  /** The engine gives up a build whose caller has gone. */
  signal?: AbortSignal;
}

export async function buildImage(engine: Engine, build: Build): Promise<void> {
  const { context, tag, args, labels, useCache, onOutput, signal } = build;
  const networks = await engine.call((docker, abortSignal) => docker.listNetworks({ abortSignal }));
  // On an engine without a bridge, the host's network is the only way to a package mirror.
  const network = networks.some(({ Driver }) => Driver === 'bridge') ? {} : { networkmode: 'host' };
  const options = { t: tag, buildargs: args, labels, nocache: !useCache, forcerm: true, ...network };
  const built = follow(
    engine.callUntimed((docker) => docker.buildImage(context, { ...options, abortSignal: signal })),
    onOutput,
  );
  await (signal ? unlessAborted(built, signal) : built);
}

/** Gives up on a registry that stays silent, however long a live download takes. */
export async function pullImage(engine: Engine, reference: string, platform?: string): Promise<void> {
  const authconfig = await credentialsFor(reference);
  // Without a tag, the engine would pull every one.
  const tagged = /[:@][^/]*$/.test(reference) ? reference : `${reference}:latest`;
  const silence = new AbortController();
  let timer = setTimeout(() => silence.abort(), PULL_START_TIMEOUT_MS);
  const onRecord = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => silence.abort(), PULL_STALL_TIMEOUT_MS);
  };
  try {
    await follow(
      engine.callUntimed((docker) =>
        docker.pull(tagged, { abortSignal: silence.signal, authconfig, ...(platform && { platform }) }),
      ),
      onRecord,
    );
  } catch (error) {
    throw silence.signal.aborted ? new Error('the registry does not answer') : error;
  } finally {
    clearTimeout(timer);
  }
}

/** Makes an image of a root file system, given as a tar stream. */
export async function importImage(engine: Engine, files: Readable, repo: string, tag: string): Promise<void> {
  // An imported image has no environment at all, where a pulled one has a PATH.
  const changes = 'ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';
  await follow(engine.callUntimed((docker) => docker.importImage(files, { repo, tag, changes })));
}

/** The engine answers 200 before it begins, so a failure shows only as a record in the stream. */
async function follow(response: Promise<NodeJS.ReadableStream>, onRecord?: (text: string) => void): Promise<void> {
  const input = await response.catch((error: unknown) => {
    throw new Error(engineMessage(error), { cause: error });
  });
  let log = '';
  let failure: string | undefined;
  for await (const line of createInterface({ input, crlfDelay: Number.POSITIVE_INFINITY })) {
    if (!line.trim()) continue;
    const record: { stream?: string; error?: string; errorDetail?: { message?: string } } = JSON.parse(line);
    failure ??= record.errorDetail?.message ?? record.error;
    log = (log + (record.stream ?? '')).slice(-LOG_TAIL_CHARACTERS);
    onRecord?.(record.stream ?? '');
  }
  if (failure !== undefined) throw new Error(`${failure}\n${log}`.trim());
}
