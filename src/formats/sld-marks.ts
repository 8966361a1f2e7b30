/** The marks that MapServer has. It would draw any other as a square. */
export const BUILT_IN_MARKS = ['square', 'circle', 'triangle', 'star', 'cross', 'x'];

export interface Mark {
  /** In a square of side 1, with y downwards. */
  lines: number[][];
  isFilled?: boolean;
}

const polygon = (corners: number): Mark => {
  const angles = Array.from({ length: corners + 1 }, (_, at) => (2 * Math.PI * (at % corners)) / corners);
  const points = angles.flatMap((angle) => [(1 + Math.sin(angle)) / 2, (1 - Math.cos(angle)) / 2]);
  return { lines: [points.map((each) => Number(each.toFixed(3)))], isFilled: true };
};
const [SLASH, BACKSLASH, ACROSS, UPRIGHT] = [
  [0, 1, 1, 0],
  [0, 0, 1, 1],
  [0, 0.5, 1, 0.5],
  [0.5, 0, 0.5, 1],
];

/** Those that QGIS and GeoServer add, by their WellKnownName. */
export const ADDED_MARKS = new Map<string, Mark>([
  ['diamond', polygon(4)],
  ['pentagon', polygon(5)],
  ['hexagon', polygon(6)],
  ...Object.entries({
    slash: [SLASH],
    backslash: [BACKSLASH],
    horline: [ACROSS],
    vertline: [UPRIGHT],
    line: [UPRIGHT],
    plus: [ACROSS, UPRIGHT],
    times: [SLASH, BACKSLASH],
    cross2: [SLASH, BACKSLASH],
  }).map(([name, lines]): [string, Mark] => [name, { lines }]),
]);
