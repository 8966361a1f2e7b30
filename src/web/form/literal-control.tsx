import type { VNode } from 'preact';
import type { ControlProps } from './control.js';
import type { Entry } from './draft.js';

export function LiteralControl({ parameter, entry, onChange, aria }: ControlProps<Entry & { kind: 'text' }>): VNode {
  const { type } = parameter['x-dockwps'];
  const { schema } = parameter;
  const onInput = (event: Event): void => onChange({ kind: 'text', text: (event.target as HTMLInputElement).value });
  const shared = { ...aria, value: entry.text, onInput };
  // A boolean has three states, since leaving it out can differ from false.
  const choices = type === 'boolean' ? ['true', 'false'] : schema.enum?.map(String);
  if (choices) {
    return (
      <select {...shared}>
        {(schema.default === undefined || !entry.text) && <option value="">Not set</option>}
        {choices.map((choice) => (
          <option key={choice} value={choice}>
            {choice}
          </option>
        ))}
      </select>
    );
  }
  const placeholder = String(schema.default ?? (type === 'datetime' ? '2024-12-31T12:00:00Z' : ''));
  if (type !== 'string') return <input type="text" autocomplete="off" placeholder={placeholder} {...shared} />;
  const rows = Math.min(8, entry.text.split('\n').length);
  return <textarea rows={rows} spellcheck={false} placeholder={placeholder} {...shared} />;
}
