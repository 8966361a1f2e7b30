import { writeFile } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { Scratch } from '../blob/scratch.js';
import { ServiceError } from '../common/errors.js';
import type { Progress } from '../execution/context.js';
import type { ExecuteRequest, OutputValue } from '../execution/request.js';
import type { Job } from '../jobs/job.js';
import type { Output, Runner } from './api.js';
import { type App, type AppOptions, openApp } from './app.js';
import { type LocalInput, readInputs } from './local-inputs.js';
import type { Settings } from './setting-table.js';
import { openTemporaryStores, type Stores } from './stores.js';

export interface ExecuteOptions {
  /** The outputs last as long as this. */
  scratch: Scratch;
  signal: AbortSignal;
  onProgress?(progress: Progress): void;
  /** Gets the programs' stderr as it comes. */
  onLog?(chunk: Buffer): void;
  /** Gets each of the job's messages, whether it succeeds or fails. */
  onMessage?(message: string): void;
}

/** A runner, and what the commands need of it beyond the package's interface. */
export interface LocalRunner extends Runner {
  app: App;
  /** Throws what made the job fail. */
  execute(request: ExecuteRequest, options: ExecuteOptions): Promise<Job>;
}

export async function openRunner(
  settings: Settings,
  options: AppOptions & Partial<Pick<Stores, 'journalOf'>>,
): Promise<LocalRunner> {
  const stores = await openTemporaryStores();
  stores.journalOf = options.journalOf ?? stores.journalOf;
  const app = await openApp({ ...settings, concurrency: Math.max(1, settings.concurrency) }, stores, options);
  let swept: Promise<void> | undefined;
  let closing: Promise<void> | undefined;

  const execute: LocalRunner['execute'] = async (request, { scratch, signal, onProgress, onLog, onMessage }) => {
    if (closing) throw new Error('The runner is closed.');
    swept ??= app.runtime.sweep();
    const caller = { client: { key: 'runner' }, scratch, signal, direct: { onProgress, onLog } };
    const job = await app.jobs
      .execute(request, { raw: false, lineage: false }, caller)
      .finally(() => signal.throwIfAborted());
    for (const message of job.messages) onMessage?.(message);
    if (job.error instanceof ServiceError) job.error.messages = job.messages;
    if (job.fault) throw job.error;
    return job;
  };
  return {
    app,
    execute,
    async run(processId, inputs = {}, { outputs = {}, signal = new AbortController().signal, onProgress } = {}) {
      const scratch = new Scratch(app.scratchRoot);
      const dispose = (): Promise<void> => scratch.dispose();
      try {
        const given = Object.entries(inputs).flatMap(([id, all]) =>
          [all ?? []].flat().map((one): LocalInput => [id, one]),
        );
        const wanted = Object.entries(outputs).map(([id, format]) => ({ ...format, id }));
        const request = {
          processId,
          inputs: await readInputs(given, app.catalogue.lookUp(processId), scratch, settings),
          outputs: wanted,
        };
        const { outputs: values, messages } = await execute(request, { scratch, signal, onProgress });
        return { outputs: Object.fromEntries(values.map((each) => [each.id, outputOf(each)])), messages, dispose };
      } catch (error) {
        await dispose();
        throw error;
      }
    },
    close(): Promise<void> {
      closing ??= Promise.resolve(swept).then(app.close);
      return closing;
    },
  };
}

function outputOf({ blob, fileName, mimeType }: OutputValue): Output {
  return {
    ...{ fileName, mimeType, size: blob.size },
    text: async () => String(await blob.bytes()),
    bytes: () => blob.bytes(),
    stream: () => Readable.from(blob.chunks(), { objectMode: false }),
    save: (path) => writeFile(path, blob.chunks()),
  };
}
