import type { VNode } from 'preact';

interface Props {
  names: string[];
  /** An index into `names`. */
  value: number;
  onChange(index: number): void;
}

export function BandSelect({ names, value, onChange }: Props): VNode {
  return (
    <select class="small" aria-label="Band" value={value} onChange={(event) => onChange(+event.currentTarget.value)}>
      {names.map((name, index) => (
        <option key={index} value={index}>
          {name}
        </option>
      ))}
    </select>
  );
}
