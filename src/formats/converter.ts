import type { DataBlob } from '../blob/blob.js';
import type { Scratch } from '../blob/scratch.js';
import { DataError, DataTooLarge } from '../common/errors.js';
import { formatSize, type Limits } from '../common/limits.js';
import { receiveBlob, sendBlob } from '../subprocess/messages.js';
import { type SubprocessLimits, SubprocessPool } from '../subprocess/pool.js';
import type { Format } from './format.js';
import type { Note } from './problems.js';
import type { ConversionResult, ConversionTask } from './subprocesses/conversion.js';

interface ConversionContext {
  /** The input or output, which names the layer and is named in messages. */
  name: string;
  scratch: Scratch;
  signal: AbortSignal;
  note: Note;
  statedCrs?: string;
}

/** Converts checked data. That is slow and needs much memory, so it runs in subprocesses. */
export class Converter {
  private readonly subprocesses: SubprocessPool<ConversionTask, ConversionResult>;

  constructor(private readonly limits: Limits & SubprocessLimits) {
    this.subprocesses = new SubprocessPool('formats/subprocesses/conversion.js', limits);
  }

  /** Throws a DataError if the data cannot be had in the other format. */
  async convert(
    blob: DataBlob,
    from: Format,
    to: Format,
    { name, scratch, signal, note, statedCrs }: ConversionContext,
  ): Promise<DataBlob> {
    const { maxDepth, maxDocument } = this.limits;
    if (blob.size > maxDocument) {
      throw new DataTooLarge(`it is too large to convert: the limit is ${formatSize(maxDocument)} (--max-document)`);
    }
    const task = {
      from: from.name,
      to: to.name,
      name,
      maxDepth,
      maxDocument,
      statedCrs,
      asRiesgos: to.asRiesgos,
      folder: await scratch.newPath(),
    };
    const way = from.name === to.name && to.program?.tidy ? '' : `from ${from.label} to ${to.label}`;
    try {
      const result = await this.subprocesses.run({ ...task, blob: await sendBlob(blob) }, signal);
      for (const message of result.notes) note(`"${name}"${way && `, ${way}`}: ${message}`);
      return receiveBlob(result.blob);
    } catch (error) {
      if (error instanceof DataError && way) error.message = `it cannot be converted ${way}: ${error.message}`;
      throw error;
    }
  }

  close(): void {
    this.subprocesses.close();
  }
}
