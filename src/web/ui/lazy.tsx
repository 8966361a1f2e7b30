import { type Attributes, h, type VNode } from 'preact';
import { Pending } from './notices.js';
import { useLoaded } from './use-loaded.js';

/** The libraries for maps and tables are many times the size of the rest, so they load when they are first needed. */
export function lazy<Props>(load: () => Promise<(props: Props) => VNode>): (props: Props) => VNode {
  return function Lazy(props) {
    const { value, error } = useLoaded('code', load);
    return value ? (h(value, props as Props & Attributes) as VNode) : <Pending error={error} />;
  };
}
