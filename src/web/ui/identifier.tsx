import type { VNode } from 'preact';

/** The identifier that a caller needs, where the label beside it differs. */
export function Identifier({ id, label }: { id: string; label: string }): VNode | null {
  return id === label ? null : <code class="identifier">{id}</code>;
}
