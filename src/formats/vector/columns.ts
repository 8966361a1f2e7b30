import { quote } from '../../common/errors.js';
import { ExactNumber, stringifyExactly } from '../exact-json.js';
import type { Feature, Layer } from '../features.js';
import type { Note } from '../problems.js';

/** The digits that a double is ever written with. */
const DOUBLE_DIGITS = 17;

export type ColumnType = 'boolean' | 'int' | 'int64' | 'real' | 'text' | 'json' | 'date' | 'datetime';

/** One property of all features, for a format that gives each field one type. A feature that lacks it has undefined. */
export interface Column {
  name: string;
  type: ColumnType;
  values: unknown[];
}

export function textOf(value: unknown): string {
  return typeof value === 'object' ? stringifyExactly(value) : String(value);
}

export function isAbsent(value: unknown): value is null | undefined {
  return value === null || value === undefined;
}

/** The features' ids become the column `id`. A format that is not typed has only text, so it loses no type. */
export function columnsOf({ features, dates }: Layer, note: Note, { isTyped = true } = {}): Column[] {
  const columns = [...valuesByName(features)];
  const ids = features.map(({ id }) => id);
  const taken = columns.find(([name]) => name.toLowerCase() === 'id')?.[1];
  if (!taken && !ids.every(isAbsent)) columns.unshift(['id', ids]);
  else if (ids.some((id, index) => !isAbsent(id) && textOf(id) !== textOf(taken?.[index])))
    note("The features' ids were left out, since a property is called id.");
  return columns.map(([name, values]) => {
    const type = commonType(name, values, isTyped ? note : () => {});
    return { name, values, type: (type === 'text' && dates?.get(name)) || type };
  });
}

/** Gives each column the name that `allowed` makes of its own, and no two the same in any letter case. */
export function renamed(columns: Column[], note: Note, allowed: (name: string, suffix: string) => string): Column[] {
  const taken = new Set<string>();
  const claim = (name: string): boolean => !taken.has(name.toLowerCase()) && !!taken.add(name.toLowerCase());
  const keepsName = columns.map(({ name }) => allowed(name, '') === name && claim(name));
  return columns.map((column, index) => {
    if (keepsName[index]) return column;
    let name = allowed(column.name, '');
    for (let count = 1; !claim(name); count++) name = allowed(column.name, `_${count}`);
    note(`The field ${quote(column.name)} became ${quote(name)}.`);
    return { ...column, name };
  });
}

/**
 * Types the properties of a format that has only text. A property becomes numbers or booleans only if each of its values
 * would be written back with the same characters, so 007 and 1.50 stay text. With `hasPointZero`, 3.0 is a number too
 * where all values have decimals, since that is how Python and Java write a whole real.
 */
export function guessTypes(features: Feature[], decimalMark = '.', { hasPointZero = false } = {}): void {
  const asNumber = (text: string): number | undefined => {
    const number = Number(text.replace(decimalMark, '.'));
    const isExact = Number.isFinite(number) && String(number).replace('.', decimalMark) === text;
    return isExact && (Math.abs(number) <= Number.MAX_SAFE_INTEGER || text.includes('e')) ? number : undefined;
  };
  const asReal = (text: string): number | undefined =>
    hasPointZero && text.includes(decimalMark) ? asNumber(text.replace(/(?<=^-?\d+)[.,]0$/, '')) : undefined;
  const asBoolean = (text: string): boolean | undefined => (/^(true|false)$/.test(text) ? text === 'true' : undefined);
  for (const [name, values] of valuesByName(features)) {
    const texts = values.flat().filter((value) => !isAbsent(value) && value !== '');
    const read = [asNumber, asReal, asBoolean].find((each) =>
      texts.every((text) => typeof text === 'string' && each(text) !== undefined),
    );
    if (!read || texts.length === 0) continue;
    const typed = (value: unknown): unknown => (Array.isArray(value) ? value.map(typed) : (read(`${value}`) ?? null));
    for (const [index, { properties }] of features.entries())
      if (properties && !isAbsent(values[index])) properties[name] = typed(values[index]);
  }
}

function valuesByName(features: Feature[]): Map<string, unknown[]> {
  const columns = new Map<string, unknown[]>();
  for (const [index, { properties }] of features.entries()) {
    for (const [name, value] of Object.entries(properties ?? {})) {
      const values = columns.get(name) ?? new Array(features.length).fill(undefined);
      columns.set(name, values);
      values[index] = value;
    }
  }
  return columns;
}

function commonType(name: string, values: unknown[], note: Note): ColumnType {
  const types = new Set(values.filter((value) => !isAbsent(value)).map(typeOf));
  const hasOnly = (...allowed: string[]): boolean => [...types].every((type) => allowed.includes(type));
  if (hasOnly('text')) return 'text';
  if (hasOnly('boolean')) return 'boolean';
  if (hasOnly('json')) return 'json';
  if (hasOnly('int')) return 'int';
  if (hasOnly('int', 'int64', 'unsafe')) return 'int64';
  if (hasOnly('int', 'int64', 'real')) return 'real';
  const areNumbers = hasOnly('int', 'int64', 'unsafe', 'real', 'long');
  note(
    `The field ${quote(name)} became text, ${areNumbers ? 'to keep all digits' : 'since its values differ in type'}.`,
  );
  return 'text';
}

/** An `unsafe` integer fits 64 bits but no double, and a `long` number fits neither. */
function typeOf(value: unknown): ColumnType | 'unsafe' | 'long' {
  if (typeof value === 'string') return 'text';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'number' && !Number.isInteger(value)) return 'real';
  if (typeof value !== 'number' && !(value instanceof ExactNumber)) return 'json';
  const [text, number] = [String(value), Number(String(value))];
  if (/^-?\d+$/.test(text)) {
    if (Number.isSafeInteger(number)) return Math.abs(number) < 2 ** 31 ? 'int' : 'int64';
    return BigInt.asIntN(64, BigInt(text)) === BigInt(text) ? 'unsafe' : 'long';
  }
  const digits = text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return digits.length <= DOUBLE_DIGITS && Number.isFinite(number) && (number !== 0 || !digits) ? 'real' : 'long';
}
