import { DataError, quote } from '../../common/errors.js';
import type { Note } from '../../formats/problems.js';
import { duplicatesIn } from '../package.js';
import { pairCount, pairIndex } from '../pairs.js';
import { spelledAs } from './labels.js';
import type { RawMatrix } from './matrix.js';
import { readMatrix, type Table } from './matrix-file.js';
import { readNewick } from './newick.js';
import { postOrder, type TreeNode } from './tree.js';

export interface NamedTree {
  name: string;
  consensus: boolean;
  root: TreeNode;
}

/** The matrices or trees of a dataset, over one list of labels: that of the first. */
export class Sources {
  labels: string[] = [];
  readonly matrices: RawMatrix[] = [];
  readonly trees: NamedTree[] = [];

  addMatrix(name: string, text: string, note: Note): void {
    const table = readMatrix(text, note);
    const places = this.placesOf(table.labels);
    const [upper, lower] = [0, 1].map(() => new Float64Array(pairCount(places.length))) as [Float64Array, Float64Array];
    for (const [row, one] of places.entries()) {
      for (const [column, other] of places.entries()) {
        if (one !== other)
          (one < other ? upper : lower)[pairIndex(Math.min(one, other), Math.max(one, other))] = table.rows[row]?.[
            column
          ] as number;
      }
    }
    const values = table.rows.flat().filter(Number.isFinite);
    // The diagonal counts: it says what "the same" scores, such as 100 in a matrix of percentages.
    const low = values.reduce((least, value) => Math.min(least, value), 0);
    const high = values.reduce((most, value) => Math.max(most, value), 0);
    const range: [number, number] = low === 0 && high <= 1 ? [0, 1] : [low, high];
    this.matrices.push({ name, sense: senseOf(table, note), range, consensus: true, upper, lower });
  }

  addTrees(name: string, text: string): void {
    for (const { root, labels } of readNewick(text)) {
      const places = this.placesOf(labels);
      for (const node of postOrder(root)) if (node.item !== undefined) node.item = places[node.item];
      this.trees.push({ name, consensus: true, root });
    }
  }

  private placesOf(written: string[]): number[] {
    const labels = spelledAs(written, this.labels);
    const [twice] = duplicatesIn(labels);
    if (twice !== undefined) throw new DataError(`it has the label ${quote(twice)} twice`);
    if (this.labels.length === 0) this.labels = labels;
    const places = new Map(this.labels.map((label, index) => [label, index]));
    const extra = labels.find((label) => !places.has(label));
    if (extra !== undefined) throw new DataError(`it has the label ${quote(extra)}, which the first item lacks`);
    if (labels.length < places.size)
      throw new DataError(
        `it lacks the label ${quote(this.labels.find((label) => !labels.includes(label)) as string)}`,
      );
    return labels.map((label) => places.get(label) as number);
  }
}

/** An item is most like itself, so the diagonal tells whether alike means low or high. */
function senseOf({ rows, isPhylip }: Table, note: Note): RawMatrix['sense'] {
  const diagonal = rows.map((row, index) => row[index] as number);
  const everyRow = (holds: (value: number, own: number) => boolean): boolean =>
    rows.every((row, index) => row.every((value) => Number.isNaN(value) || holds(value, diagonal[index] as number)));
  // PHYLIP's triangle has no diagonal, and always holds distances.
  const isBareTriangle = rows.every((row, index) => row.slice(index).every(Number.isNaN));
  if (isBareTriangle && !isPhylip) note('has no diagonal, so its values were taken for distances.');
  if (isBareTriangle || everyRow((value, own) => value >= own)) return 'distance';
  if (everyRow((value, own) => value <= own)) return 'similarity';
  throw new DataError(
    'its diagonal does not tell distances (lowest there, usually 0) from similarities (highest there); fill it in',
  );
}
