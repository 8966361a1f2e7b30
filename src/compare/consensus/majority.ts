import { fold, type TreeNode } from './tree.js';

/**
 * Total consensus: the groups that more than half of the trees have. Unrooted, a group and all the rest count as the
 * same split, and the first item stands at the root.
 */
export function majorityRule(trees: TreeNode[], count: number, rooted: boolean): TreeNode {
  const all = (1n << BigInt(count)) - 1n;
  const votes = new Map<string, number>();
  for (const tree of trees) {
    const groups = fold<bigint>(tree, ({ item }, children) =>
      children.reduce((union, each) => union | each, item === undefined ? 0n : 1n << BigInt(item)),
    );
    const keys = [...groups.values()].map((group) => (rooted || !(group & 1n) ? group : all ^ group).toString(2));
    for (const key of new Set(keys)) votes.set(key, (votes.get(key) ?? 0) + 1);
  }

  const winners = [...votes]
    .filter(([, given]) => given * 2 > trees.length)
    .map(([key, given]) => ({
      items: [...key].reverse().flatMap((bit, item) => (bit === '1' ? item : [])),
      support: given / trees.length,
    }))
    .filter(({ items }) => items.length > 1 && items.length < count - (rooted ? 0 : 1))
    .sort((a, b) => a.items.length - b.items.length);
  // Majority groups never cross, so each is made of the smaller ones inside it.
  const topOf: TreeNode[] = Array.from({ length: count }, (_, item) => ({ item, children: [] }));
  for (const { items, support } of winners) {
    const node = { children: [...new Set(items.map((item) => topOf[item] as TreeNode))], support };
    for (const item of items) topOf[item] = node;
  }
  return { children: [...new Set(topOf)] };
}
