import type { VNode } from 'preact';
import type { ControlProps } from './control.js';
import type { TextEntry } from './draft.js';

export function SecretControl({ entry, onChange, aria }: ControlProps<TextEntry>): VNode {
  return (
    <input
      type="password"
      autocomplete="off"
      value={entry.text}
      {...aria}
      onInput={(event) => onChange({ kind: 'text', text: event.currentTarget.value })}
    />
  );
}
