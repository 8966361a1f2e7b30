import { DataError, DataTooLarge } from '../common/errors.js';
import { formatSize, type Limits } from '../common/limits.js';
import type { DataBlob } from '../storage/blob.js';
import type { Scratch } from '../storage/scratch.js';
import type { Note } from './features.js';
import type { Format } from './format.js';
import type { ConversionResult, ConversionTask } from './workers/conversion.js';
import { receiveBlob, sendBlob } from './workers/messages.js';
import { type WorkerLimits, WorkerPool } from './workers/pool.js';

export interface ConversionContext {
  /** The input or output, which names the layer and is named in messages. */
  name: string;
  scratch: Scratch;
  signal: AbortSignal;
  note: Note;
}

export class Converter {
  private readonly workers: WorkerPool<ConversionTask, ConversionResult>;

  constructor(private readonly limits: Limits & WorkerLimits) {
    this.workers = new WorkerPool('formats/workers/conversion.js', limits);
  }

  /** Throws a DataError if the data cannot be had in the other format. */
  async convert(
    blob: DataBlob,
    from: Format,
    to: Format,
    { name, scratch, signal, note }: ConversionContext,
  ): Promise<DataBlob> {
    const { maxDepth, maxDocument } = this.limits;
    if (blob.size > maxDocument) {
      throw new DataTooLarge(`it is too large to convert: the limit is ${formatSize(maxDocument)} (--max-document)`);
    }
    const task = { blob: await sendBlob(blob), from, to, name, maxDepth, maxDocument, folder: await scratch.newPath() };
    try {
      const result = await this.workers.run(task, signal);
      for (const message of result.notes) note(`"${name}", from ${from.label} to ${to.label}: ${message}`);
      return receiveBlob(result.blob);
    } catch (error) {
      if (error instanceof DataError)
        error.message = `it cannot be converted from ${from.label} to ${to.label}: ${error.message}`;
      throw error;
    }
  }

  close(): void {
    this.workers.close();
  }
}
