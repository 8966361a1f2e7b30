import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { listProcesses } from '../api/client.js';
import { labelOf, type ProcessSummary } from '../api/types.js';
import { processLink } from '../routes.js';
import { Addresses } from '../snippets/addresses.js';
import { Identifier } from '../ui/identifier.js';
import { Empty, Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';

/** Every word must occur somewhere. Those with a word in their name come first, and unavailable ones last. */
function search(processes: ProcessSummary[], query: string): ProcessSummary[] {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const rank = ({ id, title, unavailable }: ProcessSummary): number =>
    (unavailable ? 2 : 0) + (words.some((word) => `${id} ${title}`.toLowerCase().includes(word)) ? 0 : 1);
  return processes
    .filter(({ id, title, description, keywords = [] }) => {
      const text = [id, title, description, ...keywords].join(' ').toLowerCase();
      return words.every((word) => text.includes(word));
    })
    .sort((a, b) => rank(a) - rank(b) || labelOf(a.id, a).localeCompare(labelOf(b.id, b)));
}

export function Catalogue(): VNode {
  const { value: processes, error } = useLoaded('processes', listProcesses);
  const [query, setQuery] = useState('');
  const box = useRef<HTMLInputElement>(null);
  const found = search(processes ?? [], query);

  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      if (event.key !== '/' || event.target === box.current) return;
      event.preventDefault();
      box.current?.focus();
    };
    addEventListener('keydown', onKey);
    return () => removeEventListener('keydown', onKey);
  }, []);

  return (
    <div class="page">
      <div class="page-head">
        <div>
          <h1>Processes</h1>
          <p class="muted" aria-live="polite">
            {processes && (query ? `${found.length} of ${processes.length}` : `${processes.length} on this server`)}
          </p>
        </div>
        <input
          ref={box}
          class="search"
          type="search"
          aria-label="Search the processes"
          aria-keyshortcuts="/"
          placeholder="Search (press /)"
          value={query}
          onInput={(event) => setQuery(event.currentTarget.value)}
          onKeyDown={(event) => {
            if (event.key === 'Enter' && found[0]) location.hash = processLink(found[0].id);
          }}
        />
      </div>
      {!processes && <Pending error={error} />}
      {processes && found.length === 0 && (
        <Empty title="No process found">
          {query ? 'Try fewer or other words.' : 'Start the server with --processes and a folder of definitions.'}
        </Empty>
      )}
      <ul class="cards">
        {found.map((process) => (
          <Card key={process.id} process={process} />
        ))}
      </ul>
      {processes && (
        <section class="connect">
          <h2>Use them from other software</h2>
          <Addresses />
        </section>
      )}
    </div>
  );
}

function Card({ process }: { process: ProcessSummary }): VNode {
  const { id, description, keywords = [], unavailable } = process;
  const label = labelOf(id, process);
  return (
    <li class="card">
      <h2>
        <a href={processLink(id)}>{label}</a>
      </h2>
      <Identifier id={id} label={label} />
      <p class="muted">{description}</p>
      {unavailable && <p class="notice">Unavailable: {unavailable}</p>}
      <div class="tags">
        {keywords.map((keyword) => (
          <span key={keyword}>{keyword}</span>
        ))}
      </div>
    </li>
  );
}
