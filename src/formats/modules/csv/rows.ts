/** One row of a table, and the line in which it starts. */
export interface TextRow {
  cells: string[];
  line: number;
  /** One of its cells starts with a quote that nothing closes. */
  isOpen?: true;
}

/**
 * Splits a table's text, and never refuses it: a stray quote stays in its cell. With `isSpaced`, the spaces after a
 * delimiter are left out. The console shares this, and it is several times as fast as csv-parse.
 */
export function* splitRows(text: string, delimiter = ',', isSpaced = false): Generator<TextRow> {
  const mark = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const cell = new RegExp(
    `${isSpaced ? ' *' : ''}(?:"([^"]*(?:""[^"]*)*)"|([^${mark}\\r\\n]*))(${mark}|\\r\\n?|\\n|$)`,
    'y',
  );
  let line = 1;
  let row: TextRow = { cells: [], line };
  while (cell.lastIndex < text.length || row.cells.length) {
    const [, quoted, bare = '', end] = cell.exec(text) as RegExpExecArray;
    row.cells.push(quoted?.replaceAll('""', '"') ?? bare);
    if (quoted) line += quoted.match(/\r\n?|\n/g)?.length ?? 0;
    if (bare[0] === '"' && !bare.includes('"', 1)) row.isOpen = true;
    if (end === delimiter) continue;
    yield row;
    row = { cells: [], line: ++line };
  }
}
