import type { VNode } from 'preact';
import { isSecret } from '../api/types.js';
import { BooleanControl } from './boolean-control.js';
import type { ControlProps } from './control.js';
import { DateControl, PICKERS } from './date-control.js';
import type { TextEntry } from './draft.js';
import { SecretControl } from './secret-control.js';

export function LiteralControl(props: ControlProps<TextEntry>): VNode {
  const { parameter, entry, onChange, aria } = props;
  const { type } = parameter['x-dockwps'];
  const { schema } = parameter;
  if (isSecret(parameter)) return <SecretControl {...props} />;
  if (type === 'boolean') return <BooleanControl {...props} />;
  const onInput = (event: Event): void => onChange({ kind: 'text', text: (event.target as HTMLInputElement).value });
  const shared = { ...aria, value: entry.text, onInput };
  if (schema.enum) {
    return (
      <select {...shared}>
        {(schema.default === undefined || !entry.text) && <option value="">Not set</option>}
        {schema.enum.map(String).map((choice) => (
          <option key={choice} value={choice}>
            {choice}
          </option>
        ))}
      </select>
    );
  }
  if (type in PICKERS) return <DateControl {...props} />;
  const placeholder = String(schema.default ?? '');
  // A field of the type "number" would read separators by the browser's language, and round long numbers.
  if (type !== 'string') return <input type="text" autocomplete="off" placeholder={placeholder} {...shared} />;
  const rows = Math.min(8, entry.text.split('\n').length);
  return <textarea rows={rows} spellcheck={false} placeholder={placeholder} {...shared} />;
}
