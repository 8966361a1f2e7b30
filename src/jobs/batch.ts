import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { Scratch } from '../blob/scratch.js';
import { ServiceError } from '../common/errors.js';
import { FAULTS } from '../common/faults.js';
import { defineBuiltin } from '../execution/builtins.js';
import { checkRequest } from '../execution/check-request.js';
import type { Execution } from '../execution/context.js';
import { type ExecuteRequest, inline, type OutputValue } from '../execution/request.js';
import { contentOf } from '../execution/simple-values.js';
import { type Definition, isContainer } from '../process/definition.js';
import { itemInputs } from '../process/method.js';
import type { Journal } from '../storage/journal.js';
import type { JobDependencies } from './dependencies.js';

/** Stored jobs and metrics have this name. */
const BATCH_PROCESS = 'compare-chunk';
/** A worker cannot know that a parent is done, so its containers go after this long without a batch. */
const LINGER_MS = 15_000;
const HELD_BYTES = 16 * 1024 * 1024;

/** Many runs of one process as one child job, since a job for each would cost more than a quick program does. */
export interface Batch {
  /** The parent's id. It names the journal, and the containers that are this parent's own. */
  run: string;
  method: string;
  /** Goes into each result, as the keys of its items do. */
  stage: string;
  parameters: [name: string, value: string][];
  outputs: string[];
  items: string[];
  /** For each run, indexes into `items`. */
  tasks: number[][];
}

/** What one run of a batch made of its items. */
export interface TaskResult {
  stage: string;
  items: string[];
  outputs: Pick<OutputValue, 'id' | 'blob' | 'fileName' | 'mimeType'>[];
  messages: { type: 'warning' | 'error'; text: string }[];
}

export type JournalOf = (run: string) => Journal<TaskResult>;

type OwnContainers = { run: string; definition: Definition; users: number; timer?: NodeJS.Timeout };

export function batchRequest(batch: Batch, files: DataBlob[]): ExecuteRequest {
  const blobs = [new MemoryBlob(JSON.stringify(batch)), ...files];
  const inputs = blobs.map((blob, index) => ({ id: index ? 'item' : 'chunk', value: inline('bytes', blob) }));
  return { processId: BATCH_PROCESS, inputs, outputs: [], runsAs: batch.method };
}

export function taskRequest(
  definition: Definition,
  parameters: Batch['parameters'],
  outputs: string[],
  items: DataBlob[],
): ExecuteRequest {
  const slots = itemInputs(definition);
  const inputs = [
    ...items.map((blob, index) => ({ id: (slots[index] ?? slots[0])?.title ?? '', value: inline('bytes', blob) })),
    ...parameters.map(([id, text]) => ({ id, value: inline('literal', new MemoryBlob(text)) })),
  ];
  return { processId: definition.title, inputs, outputs: outputs.map((id) => ({ id })) };
}

/** An item goes into many tasks, and opening its file each time would cost more than a quick method does. */
async function inMemory(blobs: DataBlob[]): Promise<DataBlob[]> {
  let left = HELD_BYTES;
  const held: DataBlob[] = [];
  for (const blob of blobs) {
    left -= blob.size;
    held.push(left >= 0 ? new MemoryBlob(await blob.bytes()) : blob);
  }
  return held;
}

/** Runs a batch's tasks one after another, and writes each result to the parent's journal as it comes. */
export class Batches {
  readonly definition = defineBuiltin(
    {
      title: BATCH_PROCESS,
      internal: true,
      // A rerun would repeat finished tasks. The parent sends the rest anew instead.
      retries: 0,
      input: [
        { title: 'chunk', type: 'file' },
        { title: 'item', type: 'file', maxOccurs: 10_000 },
      ],
      output: [{ title: 'done', type: 'int' }],
    },
    async ({ chunk = [], item = [] }, execution) => {
      const [json, ...files] = await inMemory([...chunk, ...item].map(contentOf));
      const batch: Batch = JSON.parse(String(await json?.bytes()));
      await this.run(batch, files, execution);
      return { done: new MemoryBlob(String(batch.tasks.length)) };
    },
  );

  private readonly pooled = new Map<string, OwnContainers>();

  constructor(private readonly dependencies: JobDependencies & { journalOf: JournalOf; gathersRuns?: boolean }) {}

  /** Removes the containers of a parent that has ended. */
  release(run: string): void {
    for (const [key, pooled] of this.pooled) if (pooled.run === run) this.retire(key);
  }

  private async run(batch: Batch, files: DataBlob[], execution: Execution): Promise<void> {
    const { run, method } = batch;
    const journal = this.dependencies.journalOf(run);
    const key = `${method} for ${run}`;
    const pooled = this.pooled.get(key) ?? { run, definition: this.inOwnContainers(method, key), users: 0 };
    this.pooled.set(key, pooled);
    pooled.users++;
    clearTimeout(pooled.timer);
    const isGathered = this.dependencies.gathersRuns && isContainer(pooled.definition);
    // A result is written while the next task runs.
    let writing = Promise.resolve();
    try {
      for (const task of batch.tasks) {
        const scratch = new Scratch(this.dependencies.scratchRoot);
        const running = this.runTask(pooled.definition, batch, task, files, { ...execution, scratch });
        const before = writing;
        writing = running
          .finally(() => before.catch(() => {}))
          .then((result) => journal.add(result))
          .finally(() => scratch.dispose())
          .finally(() => before);
        writing.catch(() => {});
        if (!isGathered) await running.finally(() => before);
      }
      await writing;
    } finally {
      await writing.catch(() => {});
      if (--pooled.users === 0) pooled.timer = setTimeout(() => this.retire(key), LINGER_MS).unref();
      await journal.close();
    }
  }

  private retire(key: string): void {
    const pooled = this.pooled.get(key);
    clearTimeout(pooled?.timer);
    this.pooled.delete(key);
    if (pooled) this.dependencies.executor.of(pooled.definition).forget?.(pooled.definition);
  }

  private inOwnContainers(method: string, poolName: string): Definition {
    const definition = this.dependencies.catalogue.find(method);
    if (!isContainer(definition)) return definition;
    const { implementation } = definition;
    const mode = implementation.pool.mode === 'fresh' ? 'shared' : implementation.pool.mode;
    const pool = { ...implementation.pool, mode, prestart: 0, wait: undefined } as const;
    return { ...definition, implementation: { ...implementation, poolName, pool } };
  }

  /** A fault of the data or the program is the task's result. Any other would hit every task alike, and is thrown. */
  private async runTask(
    definition: Definition,
    { stage, items, parameters, outputs }: Batch,
    task: number[],
    files: DataBlob[],
    { jobId, scratch, signal, log, limits, onProgress }: Execution,
  ): Promise<TaskResult> {
    const result: TaskResult = { stage, items: task.map((index) => items[index] as string), outputs: [], messages: [] };
    const note = (text: string): void => void result.messages.push({ type: 'warning', text });
    const onWaiting = (message?: string): void => onProgress?.({ message });
    const blobs = task.map((index) => files[index] as DataBlob);
    try {
      signal.throwIfAborted();
      const request = await checkRequest(definition, taskRequest(definition, parameters, outputs, blobs), limits);
      const context = { jobId, scratch, signal, log, note, onWaiting };
      const values = await this.dependencies.executor.execute(request, context);
      result.outputs = values.map(({ id, blob, fileName, mimeType }) => ({ id, blob, fileName, mimeType }));
    } catch (error) {
      if (signal.aborted || !(error instanceof ServiceError)) throw error;
      if (!['data', 'program'].includes(FAULTS[error.code].blame)) throw error;
      result.messages.push({ type: 'error', text: error.message });
    }
    return result;
  }
}
