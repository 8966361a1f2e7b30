import type { VNode } from 'preact';
import type { Entry } from '../form/draft.js';
import { processLink } from '../routes.js';
import type { Source } from './source.js';

interface Props {
  entry: Entry;
  /** The label of the input that has the value. */
  input: string;
  isInvalid: boolean;
  onClear(): void;
}

function Result({ source }: { source: Source }): VNode {
  const { processId, jobId } = source.within ?? source;
  return (
    <>
      <b>{source.outputLabel}</b> from {source.within && 'the step '}
      <a href={processLink(processId, jobId)}>
        {source.processLabel}, job {jobId.slice(0, 8)}
      </a>
    </>
  );
}

/** Says where a value comes from that the user did not enter. */
export function SourceNote({ entry: { source, indirect }, input, isInvalid, onClear }: Props): VNode {
  return (
    <div class={isInvalid ? 'source invalid' : 'source'}>
      <span class="grow">{source ? <Result source={source} /> : `From ${indirect?.name}`}</span>
      <button type="button" class="small" aria-label={`Clear ${input}`} onClick={onClear}>
        Clear
      </button>
    </div>
  );
}
