import { DataError, quote } from '../../common/errors.js';
import { decodeSaved } from '../../formats/saved-text.js';
import { receiveBlob, type SentBlob } from '../../subprocess/messages.js';
import type { Message } from '../package.js';
import { type Composed, type ComposeTask, compose } from './compose.js';
import { Sources } from './sources.js';

export interface ConsensusTask extends ComposeTask {
  /** A dataset of matrices or trees, which stands in for `labels`, `matrices` and `trees`. */
  dataset?: { holds: 'matrices' | 'trees'; files: { name: string; blob: SentBlob }[] };
}

export async function performConsensus(task: ConsensusTask): Promise<Composed> {
  if (!task.dataset) return compose(task);
  const sources = new Sources();
  const warnings: Message[] = [];
  for (const { name, blob } of task.dataset.files) {
    const note = (text: string): void => void warnings.push({ type: 'warning', text: `Item ${quote(name)} ${text}` });
    try {
      const bytes = await receiveBlob(blob).bytes();
      // Another code page would garble only labels, never a number.
      const text = decodeSaved(bytes, () => note('is not UTF-8, so its labels were read as Windows-1252.'));
      if (task.dataset.holds === 'trees') sources.addTrees(name, text);
      else sources.addMatrix(name, text, note);
    } catch (error) {
      throw error instanceof DataError ? new DataError(`Item ${quote(name)}: ${error.message}.`) : error;
    }
  }
  return compose({ ...task, ...sources }, warnings);
}
