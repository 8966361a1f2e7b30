import { type Attributes, h, type VNode } from 'preact';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';

/** The map libraries are many times the size of the rest, so they load when a map is first shown. */
function lazy<Props>(load: () => Promise<(props: Props) => VNode>): (props: Props) => VNode {
  return function Lazy(props) {
    const { value, error } = useLoaded('code', load);
    return value ? (h(value, props as Props & Attributes) as VNode) : <Pending error={error} />;
  };
}

export const BoxMap = lazy(async () => (await import('./box-map.js')).BoxMap);
export const RasterMap = lazy(async () => (await import('./raster-map.js')).RasterMap);
export const VectorMap = lazy(async () => (await import('./vector-map.js')).VectorMap);
