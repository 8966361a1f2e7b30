import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

const SHOWN_CHARACTERS = 100_000;

/** Follows the end of the log, unless the reader has scrolled away from it. */
export function Log({ text, isOpen }: { text: string; isOpen: boolean }): VNode {
  const element = useRef<HTMLPreElement>(null);
  const isFollowing = useRef(true);
  useLayoutEffect(() => {
    if (isFollowing.current) element.current?.scrollTo(0, element.current.scrollHeight);
  }, [text]);
  return (
    <details class="log" open={isOpen}>
      <summary>Log</summary>
      <pre
        ref={element}
        onScroll={({ currentTarget: { scrollTop, clientHeight, scrollHeight } }) => {
          isFollowing.current = scrollTop + clientHeight > scrollHeight - 8;
        }}
      >
        {text.length > SHOWN_CHARACTERS ? `…${text.slice(-SHOWN_CHARACTERS)}` : text}
      </pre>
    </details>
  );
}
