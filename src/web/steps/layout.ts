import type { Edge, Graph } from '../api/types.js';

export const NODE = { width: 176, height: 48 };
const GAP = { x: 36, y: 10 };
/** The room that an edge needs where it passes a column. */
const LANE = 4;

export interface Spot {
  column: number;
  x: number;
  /** Of its middle. */
  y: number;
}

export interface Layout {
  width: number;
  height: number;
  spots: Map<string, Spot>;
  paths: { edge: Edge; path: string }[];
}

/** Each step stands to the right of all that feed it. One that nothing feeds stands just before its first reader. */
function columnsOf({ steps, edges }: Graph): Map<string, number> {
  const columns = new Map<string, number>();
  const columnOf = (id: string): number => {
    if (!columns.has(id)) {
      columns.set(id, 0);
      columns.set(id, Math.max(0, ...edges.filter(({ to }) => to === id).map(({ from }) => columnOf(from) + 1)));
    }
    return columns.get(id) as number;
  };
  for (const { id } of steps.filter((step) => columnOf(step.id) === 0)) {
    const readers = edges.filter(({ from }) => from === id).map(({ to }) => columnOf(to));
    if (readers.length) columns.set(id, Math.min(...readers) - 1);
  }
  return columns;
}

/** Columns from left to right. An edge that passes a column gets a lane in it, so that it runs behind no step. */
export function layOut({ steps, edges: all }: Graph): Layout {
  const ids = new Set(steps.map(({ id }) => id));
  const edges = all.filter(({ from, to }) => ids.has(from) && ids.has(to));
  const columns = columnsOf({ steps, edges });
  const columnOf = (id: string): number => columns.get(id) ?? 0;
  const xOf = (column: number): number => column * (NODE.width + GAP.x);
  // For each column, the height at which each step, or its lane, is in it.
  const levels: Map<string, number>[] = [];
  const levelOf = (id: string, column: number): number => levels[column]?.get(id) ?? 0;
  let height = 0;
  for (let column = 0; column <= Math.max(0, ...columns.values()); column++) {
    const passing = edges.filter(({ from, to }) => columnOf(from) < column && column < columnOf(to));
    const lanes = [...new Set(passing.map(({ from }) => from))].map((id) => ({ id, size: LANE, feeders: [id] }));
    const nodes = [...ids]
      .filter((id) => columnOf(id) === column)
      .map((id) => ({ id, size: NODE.height, feeders: edges.filter(({ to }) => to === id).map(({ from }) => from) }));
    // Level with its highest feeder and not with their middle, so that the end of a wide fan is in view.
    const items = [...nodes, ...lanes]
      .map((item) => ({ ...item, wish: Math.min(...item.feeders.map((id) => levelOf(id, column - 1))) }))
      .sort((a, b) => (a.wish === b.wish ? 0 : a.wish - b.wish));
    const placed = new Map<string, number>();
    let top = 0;
    for (const { id, size, wish } of items) {
      const y = Math.max(top + size / 2, Number.isFinite(wish) ? wish : 0);
      placed.set(id, y);
      height = Math.max(height, y + size / 2);
      top = y + size / 2 + GAP.y;
    }
    levels.push(placed);
  }

  const pathOf = ({ from, to }: Edge): string => {
    let path = `M${xOf(columnOf(from)) + NODE.width} ${levelOf(from, columnOf(from))}`;
    for (let column = columnOf(from) + 1; column <= columnOf(to); column++) {
      const isLast = column === columnOf(to);
      const [x, y] = [xOf(column), levelOf(isLast ? to : from, column)];
      const bend = x - GAP.x / 2 - 3;
      path += `C${bend} ${levelOf(from, column - 1)} ${bend} ${y} ${x - 6} ${y}`;
      path += isLast ? 'h5m-4-3l4 3-4 3' : `H${x + NODE.width}`;
    }
    return path;
  };
  const spotOf = (id: string): Spot => ({ column: columnOf(id), x: xOf(columnOf(id)), y: levelOf(id, columnOf(id)) });
  return {
    width: xOf(levels.length) - GAP.x,
    height,
    spots: new Map([...ids].map((id) => [id, spotOf(id)])),
    paths: edges.map((edge) => ({ edge, path: pathOf(edge) })),
  };
}

/** The step that an arrow key leads to: the next in its column, or the nearest in the column beside it. */
export function neighbour({ spots }: Layout, id: string, [right, down]: [number, number]): string | undefined {
  const { column, y } = spots.get(id) as Spot;
  return [...spots]
    .filter(([, spot]) => spot.column === column + right && (right !== 0 || Math.sign(spot.y - y) === down))
    .sort(([, a], [, b]) => Math.abs(a.y - y) - Math.abs(b.y - y))[0]?.[0];
}
