import { createHash } from 'node:crypto';
import type { DataBlob } from '../blob/blob.js';
import { isTemporary } from '../common/errors.js';
import { fanOut } from '../common/fan-out.js';
import { retry } from '../common/retry.js';
import type { Progress } from '../execution/context.js';
import type { ExecuteRequest, OutputValue } from '../execution/request.js';
import { batchRequest, type TaskResult } from '../jobs/batch.js';
import { fingerprintOf } from '../process/fingerprint.js';
import type { Journal } from '../storage/journal.js';
import type { LoadedItem } from './dataset.js';
import { pairCount, pairIndex, pairsInTiles } from './pairs.js';
import { productOf, type Stage } from './plan.js';

const LARGEST_BATCH = 64;
/** A stage fails after so many tries in a row that were interrupted before any task ended. */
const MOST_FRUITLESS_PASSES = 20;
const PAUSE_MS = 1000;

export interface SchedulerOptions {
  run: string;
  journal: Journal<TaskResult>;
  /** How many batches are out at once. */
  lanes: number;
  /** Set if a batch costs much to start. */
  fewBatches?: boolean;
  /** Runs a batch as a job of its own. That has a message only while it has to wait. */
  runChild(request: ExecuteRequest, onProgress: (progress: Progress) => void): Promise<OutputValue[]>;
  signal: AbortSignal;
  onProgress(done: number, total: number, method: string, waiting?: string): void;
}

/** A stage, and where the journal has each of its results. That is all that is held in memory for a pair. */
export class StageRun {
  readonly fingerprint: string;
  /** 0 where there is no result yet. */
  readonly positions: Float64Array;
  /** What it works on, by item. An item whose transformation failed has none. */
  files: (DataBlob | undefined)[] = [];

  constructor(
    readonly stage: Stage,
    readonly source: StageRun | undefined,
    imageId: string,
    private readonly itemCount: number,
  ) {
    const facts = [fingerprintOf(stage.definition), imageId, stage.set.parameters, stage.reported, source?.fingerprint];
    this.fingerprint = createHash('sha256').update(JSON.stringify(facts)).digest('base64url').slice(0, 16);
    this.positions = new Float64Array(
      { transformation: itemCount, comparison: pairCount(itemCount), composition: 1 }[this.kind],
    );
  }

  get kind(): Stage['definition']['method']['kind'] {
    return this.stage.definition.method.kind;
  }

  /** The task's index in `positions`, or nothing if this run has no such task. */
  slotOf(task: number[]): number | undefined {
    const [first = -1, second = -1] = task;
    if (task.includes(-1)) return undefined;
    if (this.kind === 'composition') return task.length === this.itemCount ? 0 : undefined;
    return this.kind === 'transformation' ? first : first < second ? pairIndex(first, second) : undefined;
  }

  /** Batches shrink towards the end, so that all lanes finish together, unless they are to be few. */
  *pendingBatches(lanes: number, areFew = false): Generator<number[][]> {
    const tasks = this.pendingTasks();
    let left = this.positions.reduce((count, position) => count + (position ? 0 : 1), 0);
    const share = left / lanes;
    for (;;) {
      const size = Math.min(LARGEST_BATCH, Math.ceil(areFew ? share : left / (6 * lanes)) || 1);
      const batch = Array.from({ length: size }, () => tasks.next().value).filter((task): task is number[] => !!task);
      if (batch.length === 0) return;
      left -= batch.length;
      yield batch;
    }
  }

  /** The largest files go first, so that no core is left with a long task at the end. */
  private *pendingTasks(): Generator<number[]> {
    const usable = [...this.files.keys()].filter((index) => this.files[index]);
    const bySize = usable.toSorted((a, b) => (this.files[b]?.size ?? 0) - (this.files[a]?.size ?? 0));
    const tasks = {
      transformation: () => bySize.map((index) => [index]),
      comparison: () => pairsInTiles(bySize),
      composition: () => [usable],
    }[this.kind]();
    for (const task of tasks) {
      const slot = this.slotOf(task);
      if (slot !== undefined && !this.positions[slot]) yield task;
    }
  }
}

/** Sends out what the journal lacks, stage by stage. */
export class Scheduler {
  /** Tasks that an earlier, interrupted run had finished. */
  resumed = 0;
  private done = 0;
  private readonly total: number;

  constructor(
    private readonly runs: StageRun[],
    private readonly items: LoadedItem[],
    private readonly options: SchedulerOptions,
  ) {
    this.total = runs.reduce((sum, { positions }) => sum + positions.length, 0);
  }

  async complete(): Promise<void> {
    await this.readJournal();
    this.resumed = this.done;
    for (const run of this.runs) {
      run.files = run.source ? await this.productsOf(run.source) : this.items.map(({ blob }) => blob);
      let [before, fruitless] = [this.done, 0];
      const when = (error: unknown): boolean => {
        [before, fruitless] = [this.done, this.done > before ? 0 : fruitless + 1];
        return isTemporary(error) && fruitless < MOST_FRUITLESS_PASSES;
      };
      const pass = (): Promise<void> => this.pass(run).finally(() => this.readJournal());
      await retry(pass, { when, pauseMs: PAUSE_MS, signal: this.options.signal });
    }
  }

  private async readJournal(): Promise<void> {
    this.options.signal.throwIfAborted();
    const indexOf = new Map(this.items.map(({ fingerprint }, index) => [fingerprint, index]));
    for await (const [position, { stage, items }] of this.options.journal.entries()) {
      for (const run of this.runs.filter(({ fingerprint }) => fingerprint === stage)) {
        const slot = run.slotOf(items.map((item) => indexOf.get(item) ?? -1));
        if (slot !== undefined) run.positions[slot] = position;
      }
    }
    this.done = this.runs.reduce(
      (sum, { positions }) => positions.reduce((count, position) => count + Math.sign(position), sum),
      0,
    );
  }

  private async productsOf({ positions, stage }: StageRun): Promise<(DataBlob | undefined)[]> {
    const product = productOf(stage.definition);
    const files: (DataBlob | undefined)[] = [];
    for (const position of positions) {
      files.push(
        position
          ? (await this.options.journal.read(position)).outputs.find(({ id }) => id === product)?.blob
          : undefined,
      );
    }
    return files;
  }

  /** Throws the first failure, once the batches that were out have come back. */
  private async pass(run: StageRun): Promise<void> {
    const { lanes, fewBatches, runChild, onProgress } = this.options;
    const waiting = new Map<number[][], string | undefined>();
    const report = (): void =>
      onProgress(this.done, this.total, run.stage.set.name, [...waiting.values()].find(Boolean));
    report();
    await fanOut(run.pendingBatches(lanes, fewBatches), lanes, async (tasks) => {
      const onWaiting = ({ message }: Progress): void => {
        if (message === waiting.get(tasks)) return;
        waiting.set(tasks, message);
        report();
      };
      const [done] = await runChild(this.requestOf(run, tasks), onWaiting).finally(() => waiting.delete(tasks));
      const count = Number(String(await done?.blob.bytes()));
      this.done += count;
      report();
    });
  }

  private requestOf({ stage, fingerprint, files }: StageRun, tasks: number[][]): ExecuteRequest {
    const needed = [...new Set(tasks.flat())];
    const batch = {
      run: this.options.run,
      method: stage.definition.title,
      stage: fingerprint,
      parameters: stage.set.parameters,
      outputs: [...new Set([...stage.reported, productOf(stage.definition) ?? []].flat())],
      items: needed.map((index) => this.items[index]?.fingerprint as string),
      tasks: tasks.map((task) => task.map((index) => needed.indexOf(index))),
    };
    return batchRequest(
      batch,
      needed.map((index) => files[index] as DataBlob),
    );
  }
}
