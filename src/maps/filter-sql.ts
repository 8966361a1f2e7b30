// An SLD's filter as SQL for the layer's GeoPackage. MapServer's own reading takes a missing value as 0, and "01" as "1".
import { PLAIN_NUMBER } from '../formats/numbers.js';
import { COMPARISONS, OPERATORS } from '../formats/sld.js';
import type { Tree } from '../formats/xml-tree.js';

/** The column of each property. */
export type Columns = ReadonlyMap<string, string>;

const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** It is never NULL, so that it can be negated. `filter` has been checked by readSld. */
export function conditionOf(filter: Tree, columns: Columns): string {
  const { name, children, attributes } = filter;
  const [first, second, third] = children as [Tree, Tree, Tree];
  const inner = (): string[] => children.map((child) => conditionOf(child, columns));
  const folded = (sql: string): string => foldedFor(filter, sql);
  const compare = (left: Tree, sign: string, right: Tree): string => {
    const isOrder = sign !== '=' && sign !== '<>';
    // Some formats have their numbers as texts, and 10 must still be more than 9.
    const isNumeric = [left, right].some((side) =>
      side.name === 'Literal' ? isOrder && PLAIN_NUMBER.test(side.text) : side.name !== 'PropertyName',
    );
    const sql = (side: Tree): string => (isNumeric ? numberOf(side, columns) : folded(plainValue(side, columns)));
    return `ifnull(${sql(left)} ${sign} ${sql(right)}, 0)`;
  };
  if (name === 'And' || name === 'Or') return `(${inner().join(` ${name.toUpperCase()} `)})`;
  if (name === 'Not') return `(NOT ${inner()})`;
  if (name === 'PropertyIsNull') return `(${plainValue(first, columns)} IS NULL)`;
  if (name === 'PropertyIsLike')
    return `ifnull(${folded(plainValue(first, columns))} GLOB ${folded(literal(globOf(second.text, attributes)))}, 0)`;
  if (name === 'PropertyIsBetween')
    return `(${compare(first, '>=', second.children[0] as Tree)} AND ${compare(first, '<=', third.children[0] as Tree)})`;
  return compare(first, COMPARISONS.get(name) as string, second);
}

/** In small letters, if the comparison ignores case. A number has no case, and as a text 5.0 would differ from 5. */
function foldedFor({ attributes, children }: Tree, sql: string): string {
  const words = children.find(({ name }) => name === 'Literal')?.text ?? '';
  if (attributes.matchCase !== 'false' || PLAIN_NUMBER.test(words)) return sql;
  // SQLite's lower() knows only ASCII.
  const capitals = [...new Set(words.toUpperCase())].filter((each) => each > '~' && each !== each.toLowerCase());
  return capitals.reduce((inner, each) => `replace(${inner}, '${each}', '${each.toLowerCase()}')`, `lower(${sql})`);
}

function plainValue(value: Tree, columns: Columns): string {
  if (value.name === 'Literal') return literal(value.text);
  if (value.name !== 'PropertyName') return numberOf(value, columns);
  const column = columns.get(value.text);
  return column ? `"${column}"` : 'NULL';
}

/** NULL for a text that is no number. */
function numberOf(value: Tree, columns: Columns): string {
  const sign = OPERATORS.get(value.name);
  if (sign) return `(${value.children.map((child) => numberOf(child, columns)).join(` ${sign} `)})`;
  if (value.name === 'Function') return 'dockwps_dimension';
  const plain = plainValue(value, columns);
  const cast = `CAST(${plain} AS REAL)`;
  if (value.name === 'Literal') return PLAIN_NUMBER.test(value.text) ? cast : 'NULL';
  return `(CASE WHEN ${plain} = ${cast} THEN ${cast} END)`;
}

function globOf(pattern: string, attributes: Record<string, string>): string {
  const { wildCard = '*', singleChar = '.', escapeChar = attributes.escape ?? '!' } = attributes;
  let [glob, isEscaped] = ['', false];
  for (const sign of pattern) {
    const plain = '*?['.includes(sign) ? `[${sign}]` : sign;
    if (isEscaped) glob += plain;
    else if (sign !== escapeChar) glob += sign === wildCard ? '*' : sign === singleChar ? '?' : plain;
    isEscaped = !isEscaped && sign === escapeChar;
  }
  return glob;
}
