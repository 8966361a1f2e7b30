import type { Limits } from '../../common/limits.js';
import { overLimit } from '../../workflow/graph.js';
import { faultAt } from '../expressions/evaluator.js';
import { shown } from '../json.js';
import type { WorkflowStep } from '../model.js';
import { type Fields, fieldOf, type Value } from '../values.js';

/** The runs that a step makes of its inputs. */
export interface Scatter {
  /** What each run has in place of the scattered inputs. */
  runs: Fields[];
  /** The step's value of one output, from that of each run. */
  gather(values: Value[]): Value;
}

type Shape = number | Shape[];

export function scatterOf(step: WorkflowStep, inputs: Fields, limits: Limits): Scatter {
  const { scatter: names, scatterMethod } = step;
  const runs: Fields[] = [];
  let lists = 0;
  const add = (own: Fields): number => {
    if (runs.length >= limits.maxFanOut) throw overLimit('It would start more jobs', limits, 'maxFanOut');
    return runs.push(own) - 1;
  };
  const listOf = (name: string, own: Fields): Value[] => {
    const list = fieldOf(Object.hasOwn(own, name) ? own : inputs, name);
    // Empty lists inside long ones make no job, and could go on for long.
    if (++lists > (names.length + 1) * limits.maxFanOut)
      throw overLimit('It would take more lists apart', limits, 'maxFanOut');
    if (Array.isArray(list)) return list;
    throw faultAt(step, `expected a list to scatter over in "${name}", found ${shown(list)}`);
  };
  const cross = ([name, ...others]: string[], own: Fields): Shape =>
    name === undefined ? add(own) : listOf(name, own).map((item) => cross(others, { ...own, [name]: item }));
  const dot = (): Shape => {
    const all = names.map((name) => listOf(name, {}));
    const lengths = all.map(({ length }) => length);
    if (new Set(lengths).size > 1)
      throw faultAt(step, `dotproduct expected lists of one length, found ${lengths.join(' and ')}`);
    return (all[0] as Value[]).map((_, index) =>
      add(Object.fromEntries(names.map((name, at) => [name, all[at]?.[index]]))),
    );
  };

  const shape = names.length && scatterMethod === 'dotproduct' ? dot() : cross(names, {});
  const fill = (part: Shape, values: Value[]): Value =>
    Array.isArray(part) ? part.map((inner) => fill(inner, values)) : (values[part] as Value);
  return {
    runs,
    gather: (values) => (names.length && scatterMethod === 'flat_crossproduct' ? values : fill(shape, values)),
  };
}
