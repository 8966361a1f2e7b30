import { quote } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import { checkJsonDepth } from '../formats/check-json.js';
import { ExactNumber, parseExactly } from '../formats/exact-json.js';
import { type Fields, isFileValue, narrowed, type Value } from './values.js';

const LONGEST_SHOWN = 120;

export function parseValue(text: string, maxDepth: number): Value {
  checkJsonDepth(text, maxDepth);
  const plain = parseJson(text) as Value;
  return /\d{16}/.test(text) ? withIntegers(parseExactly(text, { roundsCoordinates: false })) : plain;
}

function withIntegers(value: unknown): Value {
  if (value instanceof ExactNumber)
    return /^-?\d+$/.test(value.text) ? narrowed(BigInt(value.text)) : Number(value.text);
  if (typeof value !== 'object' || value === null) return value as Value;
  if (Array.isArray(value)) return value.map(withIntegers);
  return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, withIntegers(part)]));
}

/** With no exponent, as the standard wants it on a command line. */
export function decimal(number: number | bigint): string {
  const [, sign, first, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?e([+-]\d+)$/.exec(String(number)) ?? [];
  if (exponent === undefined) return String(number);
  const shift = Number(exponent);
  return sign + (shift < 0 ? `0.${'0'.repeat(-shift - 1)}${first}${rest}` : first + rest.padEnd(shift, '0'));
}

/** JSON as it stands in an interpolated string: keys in order, and a space after each comma and colon. */
export function jsonOf(value: Value): string {
  if (typeof value === 'number' || typeof value === 'bigint') return decimal(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  if (Array.isArray(value)) return `[${value.map(jsonOf).join(', ')}]`;
  const members = membersOf(value).sort(([one], [other]) => (one < other ? -1 : 1));
  return `{${members.map(([key, part]) => `${JSON.stringify(key)}: ${jsonOf(part)}`).join(', ')}}`;
}

/** JSON for people, with the keys as they are. */
export function indentedJson(value: Value, margin = ''): string {
  if (typeof value !== 'object' || value === null) return jsonOf(value);
  const inner = `${margin}  `;
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const lines = Array.isArray(value)
    ? value.map((part) => indentedJson(part, inner))
    : membersOf(value).map(([key, part]) => `${JSON.stringify(key)}: ${indentedJson(part, inner)}`);
  return lines.length ? `${open}\n${inner}${lines.join(`,\n${inner}`)}\n${margin}${close}` : `${open}${close}`;
}

function membersOf(fields: Fields): [string, Value][] {
  return Object.entries(fields).filter((member): member is [string, Value] => member[1] !== undefined);
}

export function textOf(value: Value): string {
  return typeof value === 'string' ? value : jsonOf(value);
}

/** A value, short enough for a message. */
export function shown(value: Value): string {
  if (typeof value === 'string') return quote(value);
  if (isFileValue(value)) return `the ${value.class} ${quote(textOf(value.basename ?? ''))}`;
  const text = jsonOf(value);
  return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}…` : text;
}
