import type { ComponentChildren, VNode } from 'preact';
import { toBase64 } from '../api/base64.js';
import { getResults, ownResultUrl } from '../api/client.js';
import { isObject, type Process } from '../api/types.js';
import { EDGES } from '../form/box-control.js';
import { boxEntry } from '../form/draft.js';
import { BoxMap } from '../map/lazy.js';
import { CopyButton } from '../ui/copy-button.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { asText } from '../ui/words.js';
import { Comparison } from './comparison.js';
import { Preview, TEXT_BYTES } from './preview.js';

type Output =
  | { kind: 'file'; url: string; mediaType: string; href?: string }
  | { kind: 'box'; bbox: unknown[]; crs: unknown }
  | { kind: 'literal'; text: string };

/** A job that another client started may hold data by value, which then becomes a URL as well. */
function toOutput(value: unknown, jobId: string, type?: string): Output {
  if (typeof value !== 'object') return { kind: 'literal', text: String(value) };
  const fields = isObject(value) ? value : {};
  if (type === 'bbox' && Array.isArray(fields.bbox)) return { kind: 'box', bbox: fields.bbox, crs: fields.crs };
  if (typeof fields.href === 'string' && fields.href.includes(`/results/${jobId}/`)) {
    return { kind: 'file', url: ownResultUrl(fields.href, jobId), mediaType: asText(fields.type), href: fields.href };
  }
  const isQualified = 'value' in fields;
  const text = asText(isQualified ? fields.value : value);
  const bareType = fields.type === 'FeatureCollection' ? 'application/geo+json' : 'application/json';
  const mediaType = isQualified ? asText(fields.mediaType ?? 'text/plain') : bareType;
  const base64 = isQualified && fields.encoding === 'base64' ? text : toBase64(text);
  // Unlike a blob's URL, a data URL has no origin, so a page opened from it cannot act as the console.
  return { kind: 'file', url: `data:${/^[\w.+-]+\/[\w.+-]+/.exec(mediaType)?.[0] ?? ''};base64,${base64}`, mediaType };
}

export function Results({ jobId, process }: { jobId: string; process: Process }): VNode {
  const { value: outputs, error } = useLoaded(jobId, async () => {
    const values = Object.entries(await getResults(jobId));
    return new Map(values.map(([id, value]) => [id, toOutput(value, jobId, process.outputs[id]?.['x-dockwps'].type)]));
  });
  if (!outputs) return <Pending error={error} />;
  if (outputs.size === 0) return <p class="muted">The process returned nothing.</p>;
  const [distances, tree] = [outputs.get('distances'), outputs.get('tree')];
  const isComparison = distances?.kind === 'file' && tree?.kind === 'file' && /newick/.test(tree.mediaType);
  return (
    <>
      {isComparison && <Comparison distancesUrl={distances.url} treeUrl={tree.url} />}
      {[...outputs].map(([id, output]) => (
        <OutputView key={id} id={id} output={output} about={process.outputs[id]?.description} isFolded={isComparison} />
      ))}
    </>
  );
}

function OutputView(props: { id: string; output: Output; about?: string; isFolded: boolean }): VNode {
  const { id, output, about, isFolded } = props;
  const frame = (actions: ComponentChildren, body: ComponentChildren): VNode => (
    <section class="output" aria-label={`Output ${id}`}>
      <div class="bar">
        <div class="grow">
          <h2>{id}</h2>
          {about && <p class="hint">{about}</p>}
        </div>
        {actions}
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
      <a class="button small" href={output.url} download={output.href ? '' : id}>
        Download
      </a>
    </>,
    <Preview name={id} url={output.url} mediaType={output.mediaType} isFolded={isFolded} />,
  );
}
