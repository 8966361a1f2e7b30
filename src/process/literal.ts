import { DataError, quote } from '../common/errors.js';
import { spelledOut } from '../formats/literals.js';
import { isInput, type Parameter } from './description.js';

const MOST_LISTED = 30;

/** The value in its type's one spelling. Throws if it does not fit the type, range or allowed values. */
export function readLiteral(parameter: Parameter, text: string): string {
  const read = (written: string): string => spelledOut(parameter.type, written);
  const value = read(text);
  const { allowed, min, max, pattern } = parameter;
  if ((min !== undefined && Number(value) < min) || (max !== undefined && Number(value) > max)) {
    throw new DataError(`expected a value ${describeRange(parameter)}, found ${quote(text.trim())}`);
  }
  if (pattern && isInput(parameter) && !new RegExp(`^(?:${pattern.source})$`).test(value)) {
    throw new DataError(`expected a text that matches ${pattern.source}, found ${quote(text)}`);
  }
  if (!allowed) return value;

  const same = (other: string): boolean =>
    parameter.type === 'double' ? Number(read(other)) === Number(value) : read(other) === value;
  const choice = allowed.find(same) ?? allowed.find((other) => other === value.trim());
  if (choice !== undefined) return read(choice);
  const listed = allowed.slice(0, MOST_LISTED).map(quote).join(', ') + (allowed.length > MOST_LISTED ? ', …' : '');
  throw new DataError(`expected one of ${listed}, found ${quote(text)}`);
}

export function describeRange({ min, max }: Parameter): string | undefined {
  if (min !== undefined && max !== undefined) return `from ${min} to ${max}`;
  if (min !== undefined) return `of at least ${min}`;
  return max === undefined ? undefined : `of at most ${max}`;
}
