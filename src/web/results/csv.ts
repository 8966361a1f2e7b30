import { filledWidth, layoutOf } from '../../formats/modules/csv/layout.js';
import { splitRows } from '../../formats/modules/csv/rows.js';

const SAMPLE_CHARACTERS = 64 * 1024;

export interface Sheet {
  /** Titles and remarks above the header. */
  notes: string[];
  head: string[];
  rows: string[][];
  delimiter: string;
}

/** Finds the delimiter by the server's own rule. The cells stay as they are written. */
export function parseCsv(text: string, isWhole: boolean): Sheet {
  const { delimiter, isSpaced, width, hasSeparatorLine } = layoutOf(text.slice(0, SAMPLE_CHARACTERS));
  // A row that was cut short could put a point in the wrong place.
  const all = Array.from(splitRows(text, delimiter, isSpaced), ({ cells }) => cells)
    .slice(hasSeparatorLine ? 1 : 0, isWhole ? undefined : -1)
    .filter((cells) => width === 1 || filledWidth(cells) > 0);
  const isNote = (cells: string[]): boolean =>
    filledWidth(cells) < width && (filledWidth(cells) < 2 || !!cells[0]?.startsWith('#'));
  const start = Math.max(
    0,
    all.findIndex((cells) => !isNote(cells)),
  );
  const notes = all.slice(0, start).map((cells) => cells.slice(0, filledWidth(cells)).join(delimiter));
  return { notes: notes.filter(Boolean), head: all[start] ?? [], rows: all.slice(start + 1), delimiter };
}
