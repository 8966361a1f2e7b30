import { type LabelledTree, readNewick } from '../../compare/consensus/newick.js';
import { fold, leafOrder, postOrder, type TreeNode } from '../../compare/consensus/tree.js';
import { splitRows } from '../../formats/modules/csv/rows.js';

export interface Layout {
  /** In the order of the tree's leaves, as are the rows and columns. */
  labels: string[];
  /** NaN where a pair has no value. */
  distance(row: number, column: number): number;
  /** An SVG path, with x from 0 at the root to 1 at the deepest leaf, and y in rows. */
  branches: string;
}

export function layOut(csv: string, newick: string): Layout {
  const [head = [], ...rows] = Array.from(splitRows(csv), ({ cells }) => cells);
  const tree = readNewick(newick)[0] as LabelledTree;
  const labels = leafOrder(tree.root).map((item) => tree.labels[item] as string);
  // The CSV has an apostrophe before a label that a spreadsheet would run.
  const indexOf = new Map(head.slice(1).map((label, index) => [label.replace(/^'(?='*[=+\-@\t\r])/, ''), index]));
  const order = labels.map((label) => indexOf.get(label) ?? Number.NaN);
  const distance = (row: number, column: number): number =>
    Number.parseFloat(rows[order[row] as number]?.[(order[column] as number) + 1] ?? '');
  return { labels, distance, branches: branchesOf(tree.root) };
}

function branchesOf(root: TreeNode): string {
  let leaves = 0;
  const ys = fold<number>(root, (_, below) =>
    below.length ? ((below[0] ?? 0) + (below.at(-1) ?? 0)) / 2 : leaves++ + 0.5,
  );
  const parentsFirst = postOrder(root).reverse();
  const depths = new Map([[root, 0]]);
  const depthOf = (node: TreeNode): number => depths.get(node) ?? 0;
  let deepest = 0;
  for (const node of parentsFirst) {
    for (const child of node.children) depths.set(child, depthOf(node) + Math.max(0, child.length ?? 1));
    deepest = Math.max(deepest, depthOf(node));
  }
  const x = (node: TreeNode): string => (depthOf(node) / (deepest || 1)).toFixed(4);
  return parentsFirst
    .flatMap((node) => node.children.map((child) => `M${x(node)} ${ys.get(node)}V${ys.get(child)}H${x(child)}`))
    .join('');
}
