import type { VNode } from 'preact';
import { chosenFiles, type PickedFile } from '../files/picked.js';
import { useDrop } from '../files/use-drop.js';
import { Problem } from '../ui/notices.js';
import { count, fileSize } from '../ui/words.js';
import { Methods } from './methods.js';
import { DATASET_TYPES } from './package.js';
import type { ComposerState } from './use-composer.js';

/** A file that is added again takes the place of its older self. Hidden files come along with folders, and are no items. */
function withAdded(files: PickedFile[], added: PickedFile[]): PickedFile[] {
  const visible = added.filter(({ path }) => !/\/\./.test(path));
  return [...new Map([...files, ...visible].map((each) => [each.path, each])).values()];
}

export function ComposerSwitch({ composer: { isOn, setOn } }: { composer: ComposerState }): VNode {
  return (
    <div class="sources modes">
      <button type="button" aria-pressed={isOn} onClick={() => setOn(true)}>
        Files and methods
      </button>
      <button type="button" aria-pressed={!isOn} onClick={() => setOn(false)}>
        Package XML
      </button>
    </div>
  );
}

export function Composer({ composer, errors }: { composer: ComposerState; errors: string[] }): VNode {
  const { choice, choose, changeFiles, isPacking } = composer;
  const { files, datasetType, methods } = choice;
  const add = (added: PickedFile[] | Promise<PickedFile[]>): void =>
    changeFiles(async (old) => withAdded(old, await added));
  const [isOver, dropHandlers] = useDrop(add);
  const problem = composer.problem ?? errors.join('\n');
  return (
    <>
      <fieldset class={isOver ? 'data over' : 'data'} aria-busy={isPacking} {...dropHandlers}>
        <legend>Items</legend>
        <label class="drop">
          <input type="file" multiple aria-label="Items" onChange={(event) => add(chosenFiles(event.currentTarget))} />
          <b>{isPacking ? 'Reading…' : 'Drop the files to compare, or choose them'}</b>
          <span class="muted">{files.length ? count(files.length, 'file') : 'Two or more, or a folder of them'}</span>
        </label>
        <ul class="files">
          {files.map(({ path, file }) => (
            <li key={path}>
              <span class="grow">{path}</span>
              <span class="hint">{fileSize(file.size)}</span>
              <button
                type="button"
                class="quiet"
                aria-label={`Remove ${path}`}
                onClick={() => changeFiles((old) => old.filter((other) => other.path !== path))}
              >
                ×
              </button>
            </li>
          ))}
        </ul>
      </fieldset>
      <label class="format">
        <b>Type of the items</b>
        <input
          type="text"
          list="dataset-types"
          autocomplete="off"
          value={datasetType}
          onInput={(event) => choose({ datasetType: event.currentTarget.value })}
        />
      </label>
      <datalist id="dataset-types">
        {DATASET_TYPES.map(([type]) => (
          <option key={type} value={type} />
        ))}
      </datalist>
      <Methods datasetType={datasetType} chosen={methods} onChange={(chosen) => choose({ methods: chosen })} />
      {problem && <Problem>{problem}</Problem>}
    </>
  );
}
