import type { Process } from '../api/types.js';
import { type Draft, mapValues } from '../form/draft.js';
import { toExecution } from '../form/execution.js';

const quoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

/** The body is a here-document, which has no limit on its size. The user's own files are read where it is run. */
export function curlSnippet(url: string, process: Process, draft: Draft, hasToken: boolean): string {
  const names: string[] = [];
  const marker = `file${Math.random().toString(36).slice(2)}-`;
  const entries = mapValues(draft.entries, (all) =>
    all.map((entry) =>
      entry.kind === 'file' && entry.name ? { ...entry, base64: `${marker}${names.push(entry.name) - 1}` } : entry,
    ),
  );
  const json = JSON.stringify({ ...toExecution(process, { ...draft, entries }), response: 'document' }, null, 2);
  const token = hasToken ? ' -H "Authorization: Bearer $DOCKWPS_TOKEN"' : '';
  const command = `curl -sS ${quoted(url)}${token} \\\n  -H 'Content-Type: application/json' --data-binary @-`;
  if (names.length === 0) return `${command} <<'END'\n${json}\nEND\n`;
  const body = json
    .replace(/[\\$`]/g, '\\$&')
    .replace(
      new RegExp(`${marker}(\\d+)`, 'g'),
      (_, index) => `$(base64 < ${quoted(names[index] ?? '')} | tr -d '\\n')`,
    );
  return `${command} <<END\n${body}\nEND\n`;
}
