import type { Grid } from '../gdal/raster.js';
import type { Position } from './geometry.js';

/** The lines along which a grid's first band has a level, by marching squares between the centres of its cells. */
export function contoursOf(grid: Grid, level: number): Position[][] {
  const { columns, rows, cells } = grid;
  const valueAt = (cell: number): number => cells[cell] as number;
  // An edge between two cells is numbered by the first: twice its index, and one more if the edge runs south.
  const next = new Map<number, number>();
  for (let row = 0; row < rows - 1; row++) {
    for (let cell = row * columns; cell < (row + 1) * columns - 1; cell++) {
      const corners = [cell, cell + 1, cell + columns + 1, cell + columns].map(valueAt);
      if (!corners.every(Number.isFinite)) continue;
      const edges = [2 * cell, 2 * (cell + 1) + 1, 2 * (cell + columns), 2 * cell + 1];
      const isAbove = (corner: number): boolean => (corners[corner % 4] as number) > level;
      // At a saddle, the mean says whether the two high corners are joined.
      const turn = corners.reduce((sum, each) => sum + each) / 4 > level ? 3 : 1;
      for (let side = 0; side < 4; side++) {
        if (isAbove(side) || !isAbove(side + 1)) continue;
        let exit = side + turn;
        while (!isAbove(exit) || isAbove(exit + 1)) exit += turn;
        next.set(edges[side] as number, edges[exit % 4] as number);
      }
    }
  }

  const positionOn = (edge: number): Position => {
    const [cell, south] = [edge >> 1, edge & 1];
    const share = (level - valueAt(cell)) / (valueAt(cell + (south ? columns : 1)) - valueAt(cell));
    const [x, y] = [(cell % columns) + (south ? 0 : share), Math.floor(cell / columns) + (south ? share : 0)];
    return [grid.west + (x + 0.5) * grid.dx, grid.north - (y + 0.5) * grid.dy];
  };
  const reached = new Set(next.values());
  const starts = [...next.keys()];
  // Open lines first, so that what is left is rings.
  return [...starts.filter((edge) => !reached.has(edge)), ...starts].flatMap((start) => {
    const line: Position[] = [];
    for (let edge = next.has(start) ? start : undefined; edge !== undefined; ) {
      const position = positionOn(edge);
      if (String(position) !== String(line.at(-1))) line.push(position);
      const following = next.get(edge);
      next.delete(edge);
      edge = following;
    }
    return line.length > 1 ? [line] : [];
  });
}

/** Cuts a line whose longitudes go past 180, and counts those from -180. */
export function cutAtAntimeridian(line: Position[]): Position[][] {
  const parts: Position[][] = [[]];
  for (const [index, position] of line.entries()) {
    const [x = 0, y = 0] = position;
    const [lastX = x, lastY = y] = line[index - 1] ?? [];
    if (x > 180 !== lastX > 180) {
      const crossing = lastY + ((y - lastY) * (180 - lastX)) / (x - lastX);
      parts.at(-1)?.push([x > 180 ? 180 : -180, crossing]);
      parts.push([[x > 180 ? -180 : 180, crossing]]);
    }
    parts.at(-1)?.push([x > 180 ? x - 360 : x, y]);
  }
  return parts;
}
