import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { readStart, readWhole } from '../api/http.js';
import { isGeoJson } from '../form/draft.js';
import { RasterMap, VectorMap } from '../map/lazy.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { fileSize } from '../ui/words.js';
import { parseCsv } from './csv.js';
import { indentJson } from './indent-json.js';
import { Table } from './table.js';

export const TEXT_BYTES = 256 * 1024;

interface Props {
  name: string;
  url: string;
  mediaType: string;
}

const VIEWERS: [test: (mediaType: string) => boolean, Viewer: (props: Props) => VNode][] = [
  [isGeoJson, VectorMap],
  [(type) => /^image\/(geo)?tiff/.test(type), RasterMap],
  [(type) => /^image\/(png|jpeg|gif|webp|avif|svg)/.test(type), Picture],
  [(type) => type.startsWith('text/html'), Page],
  [(type) => /^text\/|[/+](json|xml)\b/.test(type), Text],
];

export function Preview({ isFolded, ...props }: Props & { isFolded: boolean }): VNode {
  const [isOpen, setOpen] = useState(false);
  const Viewer = VIEWERS.find(([test]) => test(props.mediaType.toLowerCase()))?.[1];
  if (!Viewer) return <p class="hint">{props.mediaType} has no preview.</p>;
  if (!isFolded) return <Viewer {...props} />;
  return (
    <details onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>Preview</summary>
      {isOpen && <Viewer {...props} />}
    </details>
  );
}

/** An SVG runs no script in an img. */
function Picture({ name, url }: Props): VNode {
  return <img class="picture" src={url} alt={`The output ${name}`} />;
}

/** The sandbox stops scripts, and srcdoc inherits the console's policy, which stops loads from other hosts. */
function Page({ name, url }: Props): VNode {
  const { value, error } = useLoaded(url, () => readWhole(url, 32));
  if (value === undefined) return <Pending error={error} />;
  return <iframe class="document" title={`The output ${name}`} sandbox="" srcdoc={value} />;
}

function Text({ url, mediaType }: Props): VNode {
  const { value, error } = useLoaded(url, () => readStart(url, TEXT_BYTES));
  if (!value) return <Pending error={error} />;
  const { text, isWhole } = value;
  const [head, ...rows] = mediaType.startsWith('text/csv') ? parseCsv(text) : [];
  return (
    <>
      {head ? <Table head={head} rows={rows} /> : <pre>{/json/.test(mediaType) ? indentJson(text) : text}</pre>}
      {!isWhole && <p class="hint">Only the first {fileSize(TEXT_BYTES)} were read. The download has the rest.</p>}
    </>
  );
}
