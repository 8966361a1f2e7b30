import type { VNode } from 'preact';
import type { ControlProps } from './control.js';
import type { TextEntry } from './draft.js';

/** An optional one with no default has a third state, since leaving it out can differ from false. */
export function BooleanControl({ parameter, entry: { text }, onChange, aria }: ControlProps<TextEntry>): VNode {
  const mayBeUnset = parameter.minOccurs === 0 && parameter.schema.default === undefined;
  return (
    <div class="bar grow">
      <label class="check">
        <input
          type="checkbox"
          checked={text === 'true'}
          indeterminate={!text}
          {...aria}
          onChange={(event) => onChange({ kind: 'text', text: String(event.currentTarget.checked) })}
        />
        <span class={text ? undefined : 'muted'}>{text ? (text === 'true' ? 'Yes' : 'No') : 'Not set'}</span>
      </label>
      {mayBeUnset && text && (
        <button type="button" class="small" onClick={() => onChange({ kind: 'text', text: '' })}>
          Unset
        </button>
      )}
    </div>
  );
}
