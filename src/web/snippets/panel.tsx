import type { VNode } from 'preact';
import { executionPath, getService } from '../api/client.js';
import { absolute } from '../api/http.js';
import { currentAccess } from '../api/token.js';
import { labelOf, type Process } from '../api/types.js';
import { checkDraft } from '../form/check.js';
import { filledEntries } from '../form/draft.js';
import type { FormState } from '../form/use-form.js';
import { CopyButton } from '../ui/copy-button.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';
import { curlSnippet } from './curl.js';
import { owslibSnippet } from './owslib.js';
import { neededSecrets, placeholderOf, withPlaceholders } from './placeholders.js';
import { QgisSteps } from './qgis.js';
import { wpsSnippet } from './wps.js';

interface Props {
  client: 'curl' | 'OWSLib' | 'WPS XML' | 'QGIS';
  process: Process;
  form: FormState;
}

/** Long data is cut for display. The copy holds all of it. */
function abridged(code: string): string {
  return code
    .split('\n', 2000)
    .map((line) => (line.length > 400 ? `${line.slice(0, 160)}…${line.slice(-60)}` : line))
    .join('\n');
}

export function Snippets({ client, process, form }: Props): VNode {
  const { value: service, error } = useLoaded('service', getService);
  if (!service) return <Pending error={error} />;
  const hasToken = !!currentAccess().token;
  if (client === 'QGIS') return <QgisSteps process={process} wpsUrl={absolute(service.wpsUrl)} hasToken={hasToken} />;
  const secrets = neededSecrets(process, form.givenSecrets);
  const draft = withPlaceholders(form.draft, secrets);
  const wpsUrl = absolute(service.wpsUrl);
  const hasFiles = Object.values(draft.entries).some((all) => all.some((entry) => entry.kind === 'file' && entry.name));
  const where = hasFiles ? ' Run it in the folder that holds your files.' : '';
  const [code, hint] =
    client === 'curl'
      ? [
          curlSnippet(absolute(executionPath(process.id)), process, draft, hasToken),
          `The form's request, for a shell.${where}`,
        ]
      : client === 'OWSLib'
        ? [owslibSnippet(wpsUrl, process, draft, hasToken), `The form's request, in Python.${where}`]
        : [wpsSnippet(process, draft), `The form's request in WPS 2.0. POST it to ${wpsUrl}`];
  const invalid = [...checkDraft(process, draft).keys()]
    .filter((id) => !secrets.includes(id))
    .map((id) => labelOf(id, process.inputs[id]));
  const hasNames = Object.entries(process.inputs).some(
    ([id, parameter]) =>
      parameter['x-dockwps'].takesFileName &&
      filledEntries(draft, id).some((entry) => 'fileName' in entry && entry.fileName),
  );
  const notes = [
    hasToken &&
      (client === 'WPS XML'
        ? 'Send your token in the header Authorization: Bearer.'
        : 'Set DOCKWPS_TOKEN to your token first.'),
    secrets.length > 0 && `Put your own value in place of ${secrets.map(placeholderOf).join(' and ')}.`,
    hasNames && client !== 'curl' && 'WPS sends no file names, so the program will not see yours.',
  ].filter(Boolean);
  const isIndirect = Object.values(draft.entries).some((all) => all.some(({ indirect }) => indirect));
  if (isIndirect && client !== 'curl')
    return <p class="notice">The form has a nested process or a collection, which only the curl tab can show.</p>;
  const shown = abridged(code);
  return (
    <div class="snippet">
      <div class="bar">
        <span class="muted grow">{hint}</span>
        <CopyButton text={code} />
      </div>
      {invalid.length > 0 && <p class="notice">Still missing or invalid: {invalid.join(', ')}.</p>}
      {notes.length > 0 && <p class="hint">{notes.join(' ')}</p>}
      <pre>{shown}</pre>
      {shown !== code && <p class="hint">Long data is shortened here. Copy takes all of it.</p>}
    </div>
  );
}
