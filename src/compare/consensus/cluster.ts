import { pairIndex } from '../pairs.js';
import { between, type Pairwise } from './matrix.js';
import type { TreeNode } from './tree.js';

export type Linkage = 'UPGMA' | 'Ward';

interface Cluster {
  node: TreeNode;
  size: number;
  height: number;
}

/** Lance and Williams's distance from a third cluster to the union of two. */
const UPDATES: Record<Linkage, (toA: number, toB: number, ab: number, a: number, b: number, third: number) => number> =
  {
    UPGMA: (toA, toB, _ab, a, b) => (a * toA + b * toB) / (a + b),
    Ward: (toA, toB, ab, a, b, third) =>
      Math.sqrt(((a + third) * toA ** 2 + (b + third) * toB ** 2 - third * ab ** 2) / (a + b + third)),
  };

/**
 * Clusters by a chain of nearest neighbours, in time that grows with the pairs. Two clusters join at half their
 * distance, so the path between two leaves is the distance at which they met.
 */
export function cluster(distances: Pairwise, count: number, linkage: Linkage): TreeNode {
  const current = distances.slice();
  const clusters = new Map<number, Cluster>(
    Array.from({ length: count }, (_, item) => [item, { node: { item, children: [] }, size: 1, height: 0 }]),
  );
  const chain: number[] = [];
  while (clusters.size > 1) {
    if (chain.length === 0) chain.push(clusters.keys().next().value as number);
    const last = chain.at(-1) as number;
    // On a tie the one before it in the chain wins, or the chain could run in a circle.
    let nearest = chain.at(-2);
    for (const other of clusters.keys()) {
      if (other !== last && (nearest === undefined || between(current, last, other) < between(current, last, nearest)))
        nearest = other;
    }
    if (nearest !== chain.at(-2)) chain.push(nearest as number);
    else merge(chain.splice(-2).sort((a, b) => a - b) as [number, number], clusters, current, linkage);
  }
  return (clusters.values().next().value as Cluster).node;
}

function merge(
  [gone, kept]: [number, number],
  clusters: Map<number, Cluster>,
  distances: Pairwise,
  linkage: Linkage,
): void {
  const [a, b] = [clusters.get(gone), clusters.get(kept)] as [Cluster, Cluster];
  const distance = between(distances, gone, kept);
  clusters.delete(gone);
  for (const [other, { size }] of clusters) {
    if (other === kept) continue;
    const updated = UPDATES[linkage](
      between(distances, gone, other),
      between(distances, kept, other),
      distance,
      a.size,
      b.size,
      size,
    );
    distances[pairIndex(Math.min(kept, other), Math.max(kept, other))] = updated;
  }
  for (const { node, height } of [a, b]) node.length = Math.max(0, distance / 2 - height);
  clusters.set(kept, { node: { children: [a.node, b.node] }, size: a.size + b.size, height: distance / 2 });
}
