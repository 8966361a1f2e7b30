import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { FootprintMap } from '../map/lazy.js';
import { CopyButton } from '../ui/copy-button.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { count } from '../ui/words.js';
import { Download } from './download.js';
import { CATALOG_FILE, type Files, readItems, type StacAsset, type StacItem } from './stac.js';

const isDrawable = ({ url, isGeoTiff }: StacAsset): boolean => !!url && isGeoTiff;

/** The items of a folder that is a STAC catalogue. `href` is the catalogue's public URL. */
export function StacView({ files, href }: { files: Files; href: string }): VNode | null {
  const { value, error } = useLoaded(files.get(CATALOG_FILE) as string, () => readItems(files));
  if (!value) return <Pending error={error} />;
  const { items, unread } = value;
  if (items.length === 0 && unread === 0) return null;
  return (
    <>
      <div class="bar">
        <span class="muted grow">STAC catalogue · {count(items.length, 'item')}</span>
        <CopyButton text={href} label="Copy the catalogue's link" />
      </div>
      {items.length > 0 && <Items items={items} />}
      {unread > 0 && <p class="hint">Not shown: {count(unread, 'more link')} to items or catalogues.</p>}
    </>
  );
}

function Items({ items }: { items: StacItem[] }): VNode {
  const [drawn, setDrawn] = useState(items.length === 1 ? items[0]?.assets.find(isDrawable) : undefined);
  return (
    <>
      <FootprintMap items={items} rasterUrl={drawn?.url} />
      <ul class="files items" aria-label="Items">
        {items.map(({ id, time, assets }, index) => (
          <li key={index}>
            <span class="grow">
              <b>{id}</b> <span class="hint">{time}</span>
            </span>
            {assets.map((asset) => (
              <span key={asset.key} class="asset">
                <AssetLink asset={asset} />
                {isDrawable(asset) && (
                  <button
                    type="button"
                    class="small"
                    aria-label={`${asset === drawn ? 'Hide' : 'Draw'} ${asset.key} of ${id}`}
                    onClick={() => setDrawn(asset === drawn ? undefined : asset)}
                  >
                    {asset === drawn ? 'Hide' : 'Draw'}
                  </button>
                )}
              </span>
            ))}
          </li>
        ))}
      </ul>
    </>
  );
}

/** A program wrote the href, so no other scheme than http and https becomes a link. */
function AssetLink({ asset: { key, title, href, url } }: { asset: StacAsset }): VNode {
  if (url) {
    return (
      <Download class="link" url={url}>
        <span title={title}>{key}</span>
      </Download>
    );
  }
  return /^https?:\/\//i.test(href) ? (
    <a href={href} title={title} target="_blank" rel="noreferrer">
      {key}
    </a>
  ) : (
    <span title={href}>{key}</span>
  );
}
