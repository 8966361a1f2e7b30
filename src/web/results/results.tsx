import type { ComponentChildren, VNode } from 'preact';
import { getResults } from '../api/client.js';
import { labelOf, type Parameter, type Process, WMS_TYPE } from '../api/types.js';
import { type Place, type Source, sourceOf } from '../chain/source.js';
import { UseAsInput } from '../chain/use-as-input.js';
import { EDGES } from '../form/box-control.js';
import { boxEntry } from '../form/draft.js';
import { BoxMap } from '../map/lazy.js';
import { CopyButton } from '../ui/copy-button.js';
import { Identifier } from '../ui/identifier.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { Comparison } from './comparison.js';
import { Download } from './download.js';
import { Members } from './members.js';
import { type Output, toOutput } from './output.js';
import { PartValue } from './part-value.js';
import { Preview, TEXT_BYTES } from './preview.js';

interface Props {
  jobId: string;
  process: Process;
  /** The workflow's job, if this is one of its steps. */
  within?: Place;
}

export function Results({ jobId, process, within }: Props): VNode {
  const { value: outputs, error } = useLoaded(jobId, async () => {
    const values = Object.entries(await getResults(jobId));
    return new Map(values.map(([id, value]) => [id, toOutput(value, jobId, process.outputs[id]?.['x-dockwps'].type)]));
  });
  if (!outputs) return <Pending error={error} />;
  if (outputs.size === 0) return <p class="muted">The process returned nothing.</p>;
  if (process.isPart)
    return (
      <>
        {[...outputs].map(([id, output]) => (
          <PartOutput key={id} {...{ id, output, jobId }} />
        ))}
      </>
    );
  const [distances, tree] = [outputs.get('distances'), outputs.get('tree')];
  const isComparison = distances?.kind === 'file' && tree?.kind === 'file' && /newick/.test(tree.mediaType);
  return (
    <>
      {isComparison && <Comparison distancesUrl={distances.url} treeUrl={tree.url} />}
      {[...outputs].map(([id, output]) => (
        <OutputView
          key={id}
          output={output}
          source={sourceOf(process, jobId, id, within)}
          parameter={process.outputs[id]}
          isFolded={isComparison}
        />
      ))}
    </>
  );
}

/** An output of a step inside a CWL package, in a form that only that package's steps take. */
function PartOutput({ id, output, jobId }: { id: string; output: Output; jobId: string }): VNode | null {
  if (output.kind !== 'file') return null;
  return (
    <section class="output" data-output={id} aria-label={`Output ${id}`}>
      <h2>{id}</h2>
      {output.members ? <Members url={output.members} jobId={jobId} /> : <PartValue url={output.url} />}
    </section>
  );
}

interface ViewProps {
  source: Source;
  output: Output;
  parameter?: Parameter;
  isFolded: boolean;
}

function OutputView({ source, output, parameter, isFolded }: ViewProps): VNode {
  const { jobId, output: id } = source;
  const label = labelOf(id, parameter);
  const about = parameter?.description;
  const isSpatial = parameter?.['x-dockwps'].formats?.some(({ mediaType }) => mediaType === WMS_TYPE);
  const layer = isSpatial ? `${jobId}.${id}` : undefined;
  const frame = (actions: ComponentChildren, body: ComponentChildren): VNode => (
    <section class="output" data-output={id} aria-label={`Output ${label}`}>
      <div class="bar">
        <div class="grow">
          <h2>
            {label} <Identifier id={id} label={label} />
          </h2>
          {about && <p class="hint">{about}</p>}
        </div>
        {actions}
        <UseAsInput {...{ source, output, parameter }} />
      </div>
      {body}
    </section>
  );
  if (output.kind === 'literal') {
    const { text } = output;
    if (/^.{0,60}$/.test(text)) {
      return frame(
        <>
          <pre class="short">{text}</pre>
          <CopyButton text={text} />
        </>,
        null,
      );
    }
    return frame(
      <CopyButton text={text} />,
      <pre>{text.length > TEXT_BYTES ? `${text.slice(0, TEXT_BYTES)}…` : text}</pre>,
    );
  }
  if (output.kind === 'box') {
    const box = boxEntry(output.bbox, output.crs);
    const text = `${EDGES.map((name, index) => `${name} ${box.edges[index]}`).join(', ')} (${box.crs ?? 'WGS 84'})`;
    return frame(
      <CopyButton text={text} />,
      <>
        <pre>{text}</pre>
        <BoxMap box={box} />
      </>,
    );
  }
  return frame(
    <>
      {output.href && <CopyButton text={output.href} label="Copy link" />}
      <Download class="button small" url={output.url} name={output.href ? '' : id}>
        {output.members && /zip/.test(output.mediaType) ? 'Download as zip' : 'Download'}
      </Download>
    </>,
    output.members ? (
      <Members url={output.members} jobId={jobId} />
    ) : (
      <Preview name={label} url={output.url} mediaType={output.mediaType} {...{ layer, isFolded }} />
    ),
  );
}
