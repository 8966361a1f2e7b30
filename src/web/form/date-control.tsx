import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { ControlProps } from './control.js';
import type { TextEntry } from './draft.js';
import { INCOMPLETE } from './literals.js';

export const PICKERS: Record<string, { type: string; max?: string; step?: number }> = {
  date: { type: 'date', max: '9999-12-31' },
  datetime: { type: 'datetime-local', max: '9999-12-31T23:59:59', step: 1 },
  time: { type: 'time', step: 1 },
};

/** The browser's picker knows no zones, so a date with a time is entered in UTC. */
export function DateControl({ parameter, entry, onChange, aria }: ControlProps<TextEntry>): VNode {
  const { type } = parameter['x-dockwps'];
  const field = useRef<HTMLInputElement>(null);
  const typed = useRef<TextEntry | undefined>(undefined);

  // Writing back what is being typed would move the caret, and wipe a date that is half filled in.
  useLayoutEffect(() => {
    if (field.current && entry !== typed.current) field.current.value = entry.text.replace(/(\.000)?Z$/, '');
  }, [entry]);

  const report = (): void => {
    const { value, validity } = field.current as HTMLInputElement;
    const text = validity.badInput ? INCOMPLETE : value && type === 'datetime' ? `${value}Z` : value;
    if (text === entry.text) return;
    typed.current = { kind: 'text', text };
    onChange(typed.current);
  };
  // No input event tells of a first part being filled in.
  const props: object = { ...PICKERS[type], ...aria, onInput: report, onKeyUp: report };
  return (
    <div class="bar grow moment">
      <input ref={field} {...props} />
      {type === 'datetime' && <span class="hint">UTC</span>}
    </div>
  );
}
