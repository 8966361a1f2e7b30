import type { VNode } from 'preact';
import { processLink } from '../routes.js';
import type { Source } from './source.js';

interface Props {
  source: Source;
  /** The label of the input that has the value. */
  input: string;
  isInvalid: boolean;
  onClear(): void;
}

export function SourceNote({ source, input, isInvalid, onClear }: Props): VNode {
  const { processId, jobId } = source.within ?? source;
  return (
    <div class={isInvalid ? 'source invalid' : 'source'}>
      <span class="grow">
        <b>{source.outputLabel}</b> from {source.within && 'the step '}
        <a href={processLink(processId, jobId)}>
          {source.processLabel}, job {jobId.slice(0, 8)}
        </a>
      </span>
      <button type="button" class="small" aria-label={`Clear ${input}`} onClick={onClear}>
        Clear
      </button>
    </div>
  );
}
