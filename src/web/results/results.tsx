import type { ComponentChildren, VNode } from 'preact';
import { toBase64 } from '../api/base64.js';
import { getResults, ownResultUrl } from '../api/client.js';
import { isObject, labelOf, type Parameter, type Process } from '../api/types.js';
import { EDGES } from '../form/box-control.js';
import { boxEntry } from '../form/draft.js';
import { BoxMap } from '../map/lazy.js';
import { CopyButton } from '../ui/copy-button.js';
import { Identifier } from '../ui/identifier.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { asText } from '../ui/words.js';
import { Comparison } from './comparison.js';
import { Download } from './download.js';
import { Members } from './members.js';
import { Preview, TEXT_BYTES } from './preview.js';

type Output =
  | { kind: 'file'; url: string; mediaType: string; href?: string; members?: string }
  | { kind: 'box'; bbox: unknown[]; crs: unknown }
  | { kind: 'literal'; text: string };

/** A job that another client started may hold data by value, which then becomes a URL as well. */
function toOutput(value: unknown, jobId: string, type?: string): Output {
  if (typeof value !== 'object') return { kind: 'literal', text: String(value) };
  const fields = isObject(value) ? value : {};
  if (type === 'bbox' && Array.isArray(fields.bbox)) return { kind: 'box', bbox: fields.bbox, crs: fields.crs };
  const members = typeof fields.members === 'string' ? ownResultUrl(fields.members, jobId) : undefined;
  const folder = members?.startsWith(`results/${jobId}/`) ? { members } : {};
  if (typeof fields.href === 'string' && fields.href.includes(`/results/${jobId}/`)) {
    const { href } = fields;
    return { kind: 'file', url: ownResultUrl(href, jobId), mediaType: asText(fields.type), href, ...folder };
  }
  const isQualified = 'value' in fields;
  const text = asText(isQualified ? fields.value : value);
  const bareType = fields.type === 'FeatureCollection' ? 'application/geo+json' : 'application/json';
  const mediaType = isQualified ? asText(fields.mediaType ?? 'text/plain') : bareType;
  const base64 = isQualified && fields.encoding === 'base64' ? text : toBase64(text);
  // Unlike a blob's URL, a data URL has no origin, so a page opened from it cannot act as the console.
  const url = `data:${/^[\w.+-]+\/[\w.+-]+/.exec(mediaType)?.[0] ?? ''};base64,${base64}`;
  return { kind: 'file', url, mediaType, ...folder };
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
        <OutputView key={id} {...{ id, jobId, output }} parameter={process.outputs[id]} isFolded={isComparison} />
      ))}
    </>
  );
}

interface ViewProps {
  id: string;
  jobId: string;
  output: Output;
  parameter?: Parameter;
  isFolded: boolean;
}

function OutputView({ id, jobId, output, parameter, isFolded }: ViewProps): VNode {
  const label = labelOf(id, parameter);
  const about = parameter?.description;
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
        {output.members ? 'Download as zip' : 'Download'}
      </Download>
    </>,
    output.members ? (
      <Members url={output.members} jobId={jobId} />
    ) : (
      <Preview name={label} url={output.url} mediaType={output.mediaType} isFolded={isFolded} />
    ),
  );
}
