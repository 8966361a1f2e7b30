import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { blobToBase64 } from '../api/base64.js';
import { needsToken } from '../api/http.js';
import { readBlob, readStart, readWhole } from '../api/read.js';
import { WMS_TYPE } from '../api/types.js';
import { isGeoJson } from '../form/draft.js';
import { RasterMap, TileMap, VectorMap } from '../map/lazy.js';
import { lazy } from '../ui/lazy.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { fileSize } from '../ui/words.js';
import { indentJson } from './indent-json.js';

export const TEXT_BYTES = 256 * 1024;

interface Props {
  name: string;
  url: string;
  mediaType: string;
  /** The id of its collection, if the server can draw it. */
  layer?: string;
}

const CsvView = lazy(async () => (await import('./csv-view.js')).CsvView);

const VIEWERS: [test: (mediaType: string) => boolean, Viewer: (props: Props) => VNode][] = [
  [(type) => type === WMS_TYPE.toLowerCase(), ({ layer }) => <TileMap layer={layer} />],
  [isGeoJson, VectorMap],
  [(type) => /^image\/(geo)?tiff/.test(type), RasterMap],
  [(type) => /^image\/(png|jpeg|gif|webp|avif|svg)/.test(type), Picture],
  [(type) => type.startsWith('text/html'), Page],
  [(type) => /^(text|application)\/(csv|tab-separated-values)/.test(type), CsvView],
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

/** An SVG runs no script in an img. Nor can it act as the console if it is opened, since a data URL has no origin. */
function Picture({ name, url, mediaType }: Props): VNode {
  const { value, error } = useLoaded(url, async () =>
    needsToken(url) ? `data:${mediaType.split(';')[0]};base64,${await blobToBase64(await readBlob(url, 64))}` : url,
  );
  return value ? <img class="picture" src={value} alt={`The output ${name}`} /> : <Pending error={error} />;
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
  return (
    <>
      <pre>{/json/.test(mediaType) ? indentJson(text) : text}</pre>
      {!isWhole && <p class="hint">Only the first {fileSize(TEXT_BYTES)} were read. The download has the rest.</p>}
    </>
  );
}
