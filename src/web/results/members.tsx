import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { ownResultUrl } from '../api/client.js';
import { getJson } from '../api/http.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { count, fileSize } from '../ui/words.js';
import { Download } from './download.js';
import { CATALOG_FILE, type Files } from './stac.js';
import { StacView } from './stac-view.js';
import { MAX_ROWS } from './table.js';

interface Member {
  name: string;
  size: number;
  href: string;
}

/** The files of an output that is a folder. */
export function Members({ url, jobId }: { url: string; jobId: string }): VNode {
  const { value: members, error } = useLoaded(url, () => getJson<Member[]>(url));
  const [query, setQuery] = useState('');
  if (!members) return <Pending error={error} />;
  const found = members.filter(({ name }) => name.toLowerCase().includes(query.trim().toLowerCase()));
  const bytes = members.reduce((sum, { size }) => sum + size, 0);
  const catalog = members.find(({ name }) => name === CATALOG_FILE);
  const files = (): Files => new Map(members.map(({ name, href }) => [name, ownResultUrl(href, jobId)]));
  return (
    <>
      {catalog && <StacView files={files()} href={catalog.href} />}
      <div class="bar">
        <span class="muted grow">{`${count(members.length, 'file')} · ${fileSize(bytes)}`}</span>
        {members.length > 10 && (
          <input
            class="small"
            type="search"
            aria-label="Search the files"
            placeholder="Search the files"
            value={query}
            onInput={(event) => setQuery(event.currentTarget.value)}
          />
        )}
      </div>
      <ul class="files">
        {found.slice(0, MAX_ROWS).map(({ name, size, href }) => (
          <li key={name}>
            <span class="grow">
              <Download class="link" url={ownResultUrl(href, jobId)}>
                {name}
              </Download>
            </span>
            <span class="hint">{fileSize(size)}</span>
          </li>
        ))}
      </ul>
      {found.length > MAX_ROWS && <p class="hint">These are the first {MAX_ROWS} files. Search for the others.</p>}
    </>
  );
}
