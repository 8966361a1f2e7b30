import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { faultOf } from '../api/http.js';
import { isSecret, type Parameter } from '../api/types.js';
import { chosenFiles, type PickedFile } from '../files/picked.js';
import { listedTypes, toEntries } from '../files/upload.js';
import { useDrop } from '../files/use-drop.js';
import { fileSize } from '../ui/words.js';
import type { ControlProps } from './control.js';
import { type BoxEntry, blankEntry, type Entry, type FileEntry, isBlank } from './draft.js';
import { SecretControl } from './secret-control.js';

type Source = [label: string, blank: Entry];

const FILE: Source = ['File', { kind: 'file', base64: '' }];
const LINK: Source = ['URL', { kind: 'link', href: '' }];
const TEXT: Source = ['Text', { kind: 'text', text: '' }];

function sourcesOf(parameter: Parameter): Source[] {
  const { formats = [], type } = parameter['x-dockwps'];
  // The server takes no secret by URL.
  if (isSecret(parameter)) return [FILE, TEXT];
  return type === 'file' || formats.some(({ binary }) => !binary) ? [FILE, LINK, TEXT] : [FILE, LINK];
}

export function DataControl({ parameter, entry, onChange, aria }: ControlProps<Exclude<Entry, BoxEntry>>): VNode {
  const [problem, setProblem] = useState<string>();
  const [isReading, setReading] = useState(false);
  const { formats = [], type, stac } = parameter['x-dockwps'];
  const isFolder = type === 'directory';
  const listed = listedTypes(parameter);
  const accepted = formats
    .map(({ label, mediaType }) => (type === 'file' ? mediaType : label))
    .filter((name) => name !== 'application/octet-stream');
  const invitation = isFolder ? 'Drop a folder, or choose an archive' : 'Drop a file, or choose one';

  const take = async (files: PickedFile[] | Promise<PickedFile[]>): Promise<void> => {
    setProblem(undefined);
    setReading(true);
    try {
      onChange(...(await toEntries(await files, parameter)));
    } catch (error) {
      setProblem(faultOf(error).detail);
    }
    setReading(false);
  };
  const onChosen = (event: Event): void => {
    const files = chosenFiles(event.currentTarget as HTMLInputElement);
    if (files.length) void take(files);
  };
  const [isOver, dropHandlers] = useDrop(take);

  return (
    <fieldset class={isOver ? 'data over' : 'data'} aria-busy={isReading} {...dropHandlers}>
      {entry.kind === 'file' && (
        <label class={isBlank(entry) ? 'drop' : 'drop filled'}>
          <input type="file" multiple={(parameter.maxOccurs ?? 1) !== 1} {...aria} onChange={onChosen} />
          <b>{isReading ? 'Reading…' : isBlank(entry) ? invitation : (entry.fileName ?? 'Attached data')}</b>
          <span class="muted">{isBlank(entry) ? accepted.join(', ') : fileSize(bytesOf(entry))}</span>
        </label>
      )}
      {entry.kind === 'link' && (
        <input
          type="url"
          placeholder={stac ? 'https://… of a STAC Item, or drop a folder' : 'https://'}
          value={entry.href}
          {...aria}
          onInput={(event) => onChange({ ...entry, href: event.currentTarget.value })}
        />
      )}
      {entry.kind === 'text' && isSecret(parameter) && <SecretControl {...{ parameter, entry, onChange, aria }} />}
      {entry.kind === 'text' && !isSecret(parameter) && (
        <textarea
          class="code"
          rows={5}
          spellcheck={false}
          value={entry.text}
          {...aria}
          onInput={({ currentTarget: { value } }) =>
            onChange({ ...entry, text: value, mediaType: listed.length ? entry.mediaType : undefined })
          }
        />
      )}
      <div class="sources">
        {sourcesOf(parameter).map(([label, blank]) => (
          <button
            key={label}
            type="button"
            aria-pressed={blank.kind === entry.kind}
            onClick={() => blank.kind !== entry.kind && onChange(blank)}
          >
            {label}
          </button>
        ))}
        {isFolder && (
          <label class="choose">
            Choose a folder
            <input type="file" ref={(input) => input?.setAttribute('webkitdirectory', '')} onChange={onChosen} />
          </label>
        )}
        {!isBlank(entry) && (
          <button type="button" class="clear" onClick={() => onChange(blankEntry(parameter))}>
            Clear
          </button>
        )}
      </div>
      {listed.length > 0 && !isBlank(entry) && (
        <select
          class="small"
          aria-label={`${aria['aria-label']}: media type`}
          value={entry.mediaType ?? ''}
          onChange={(event) => onChange({ ...entry, mediaType: event.currentTarget.value || undefined })}
        >
          <option value="">Let the server find the type</option>
          {listed.map((mediaType) => (
            <option key={mediaType} value={mediaType}>
              {mediaType}
            </option>
          ))}
        </select>
      )}
      {problem && (
        <p class="field-error" role="alert">
          {problem}
        </p>
      )}
    </fieldset>
  );
}

function bytesOf({ base64 }: FileEntry): number {
  return Math.floor((base64.length * 3) / 4) - (base64.endsWith('==') ? 2 : base64.endsWith('=') ? 1 : 0);
}
