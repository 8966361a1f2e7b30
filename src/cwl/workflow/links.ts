import { faultAt } from '../expressions/evaluator.js';
import { shown } from '../json.js';
import type { Sink } from '../model.js';
import type { Value } from '../values.js';

/** A sink's value, from those of its sources. */
export function merged(sink: Sink, values: Value[]): Value {
  const { linkMerge, pickValue } = sink;
  const value = !linkMerge ? (values[0] ?? null) : linkMerge === 'merge_nested' ? values : values.flat();
  if (!pickValue) return value;
  const present = (Array.isArray(value) ? value : [value]).filter((each) => each !== null);
  if (pickValue === 'all_non_null') return present;
  if (present.length === 1 || (present.length > 1 && pickValue === 'first_non_null')) return present[0] as Value;
  throw faultAt(
    sink,
    `${pickValue} expected ${pickValue === 'first_non_null' ? 'a' : 'exactly one'} value that is not null, found ${shown(value)}`,
  );
}
