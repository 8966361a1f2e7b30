/** Never refuses a text: a stray quote stays in its cell. With `isSpaced`, the spaces after a delimiter are left out. */
export function splitRows(text: string, delimiter = ',', isSpaced = false): string[][] {
  const mark = `\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const cell = new RegExp(
    `${isSpaced ? ' *' : ''}(?:"((?:[^"]|"")*)"|([^${mark}\\r\\n]*))(${mark}|\\r\\n?|\\n|$)`,
    'y',
  );
  const rows: string[][] = [];
  let row: string[] = [];
  while (cell.lastIndex < text.length || row.length) {
    const [, quoted, bare = '', end] = cell.exec(text) as RegExpExecArray;
    row.push(quoted?.replaceAll('""', '"') ?? bare);
    if (end === delimiter) continue;
    rows.push(row);
    row = [];
  }
  return rows;
}
