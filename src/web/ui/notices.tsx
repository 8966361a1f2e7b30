import type { ComponentChildren, VNode } from 'preact';

export function Problem({ children }: { children: ComponentChildren }): VNode {
  return (
    <p class="notice problem" role="alert">
      {children}
    </p>
  );
}

/** Stands in for something that is loading, or that could not be loaded. */
export function Pending({ error }: { error?: string }): VNode {
  return error ? <Problem>{error}</Problem> : <p class="loading">Loading…</p>;
}

export function Empty({ title, children }: { title: string; children: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}
