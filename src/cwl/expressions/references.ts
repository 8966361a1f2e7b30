import { DataError } from '../../common/errors.js';
import { shown } from '../json.js';
import { type Fields, isFields, type Value } from '../values.js';

const SEGMENT = /\.([\p{L}\p{N}_]+)|\['((?:[^'\\]|\\['\\])*)'\]|\["((?:[^"\\]|\\["\\])*)"\]|\[(\d+)\]/uy;

/** The keys of a parameter reference such as `(inputs.bands[0])`, or nothing for other code. */
export function keysOf(code: string): (string | number)[] | undefined {
  const [, first, rest = ''] = /^\(\s*(inputs|self|runtime|null)\b(.*)\)$/s.exec(code) ?? [];
  if (!first) return undefined;
  const keys: (string | number)[] = [first];
  const segments = rest.trimEnd();
  for (SEGMENT.lastIndex = 0; SEGMENT.lastIndex < segments.length; ) {
    const [whole, symbol, single, double, index] = SEGMENT.exec(segments) ?? [];
    if (!whole) return undefined;
    keys.push(index ? Number(index) : (symbol ?? (single ?? double ?? '').replace(/\\(.)/g, '$1')));
  }
  return keys;
}

/** Throws a DataError if there is nothing under one of the keys. */
export function lookUp(keys: (string | number)[], context: Fields): Value {
  return keys.reduce<Value>((value, key, index) => {
    const isList = Array.isArray(value) || typeof value === 'string';
    if (index === 0) return context[key] ?? null;
    if (Array.isArray(value) && key === 'length') return value.length;
    const mayHave = typeof key === 'number' ? isList : isFields(value);
    const found = mayHave && Object.hasOwn(value as object, key) ? (value as Fields)[key] : undefined;
    if (found !== undefined) return found;
    const owner = keys
      .slice(0, index)
      .map((each, at) => (typeof each === 'number' ? `[${each}]` : at ? `.${each}` : each));
    const what = isFields(value)
      ? `has only ${
          Object.keys(value)
            .filter((name) => value[name] !== undefined)
            .join(', ') || 'no fields'
        }`
      : `is ${shown(value)}`;
    throw new DataError(`there is no ${JSON.stringify(key)} in ${owner.join('')}, which ${what}`);
  }, null);
}
