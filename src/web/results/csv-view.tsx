import type { VNode } from 'preact';
import { readStart } from '../api/read.js';
import { TableMap } from '../map/lazy.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { fileSize } from '../ui/words.js';
import { parseCsv, type Sheet } from './csv.js';
import { placeColumns } from './csv-places.js';
import { Table } from './table.js';

const MAX_BYTES = 4 * 2 ** 20;

async function load(url: string): Promise<{ sheet: Sheet; columns: number[]; isWhole: boolean }> {
  const { text, isWhole } = await readStart(url, MAX_BYTES);
  const sheet = parseCsv(text, isWhole);
  return { sheet, columns: placeColumns(sheet), isWhole };
}

export function CsvView({ url }: { url: string }): VNode {
  const { value, error } = useLoaded(url, () => load(url));
  if (!value) return <Pending error={error} />;
  const { isWhole, sheet, columns } = value;
  if (sheet.head.length === 0 && isWhole) return <p class="hint">The table is empty.</p>;
  return (
    <>
      {columns.length > 0 && <TableMap sheet={sheet} columns={columns} />}
      {sheet.notes.length > 0 && <pre>{sheet.notes.join('\n')}</pre>}
      <Table head={sheet.head} rows={sheet.rows} />
      {!isWhole && <p class="hint">Only the first {fileSize(MAX_BYTES)} were read. The download has the rest.</p>}
    </>
  );
}
