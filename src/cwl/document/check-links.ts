import { DataError, ServiceError } from '../../common/errors.js';
import type { Limits } from '../../common/limits.js';
import { checkGraph } from '../../workflow/graph.js';
import type { Field, Sink, Source, Type, Workflow, WorkflowStep } from '../model.js';
import { isOptional, mayFit, optionsOf, typeInWords, unionOf } from '../types.js';

const arrayOf = (items: Type, depth = 1): Type => (depth === 0 ? items : arrayOf({ kind: 'array', items }, depth - 1));

const itemsOf = (type: Type): Type =>
  unionOf(optionsOf(type).map((each) => (each.kind === 'array' ? each.items : each)));

export function stepsNeededBy(step: WorkflowStep): string[] {
  return [...new Set(step.in.flatMap(({ sources }) => sources.flatMap((source) => source.step ?? [])))];
}

/** Throws for a cycle, for an input that nothing feeds, and for a link between types that cannot fit. */
export function checkLinks(workflow: Workflow, limits: Limits): void {
  const steps = new Map(workflow.steps.map((step) => [step.id, step]));
  const typeOfSource = ({ step: id, name }: Source): Type => {
    const step = id === undefined ? undefined : steps.get(id);
    const { type } = (step?.run.outputs ?? workflow.inputs).find((field) => field.id === name) as Field;
    if (!step?.scatter.length) return type;
    return arrayOf(type, step.scatterMethod === 'nested_crossproduct' ? step.scatter.length : 1);
  };
  const check = ({ sources, linkMerge, pickValue, place }: Sink, wanted: Type): void => {
    for (const source of sources) {
      const own = typeOfSource(source);
      const merged = linkMerge ? arrayOf(linkMerge === 'merge_flattened' ? itemsOf(own) : own) : own;
      const given = pickValue && pickValue !== 'all_non_null' ? itemsOf(merged) : merged;
      if (mayFit(given, wanted)) continue;
      const name = source.step === undefined ? source.name : `${source.step}/${source.name}`;
      throw new DataError(`${place}: expected ${typeInWords(wanted)}, but "${name}" gives ${typeInWords(given)} here`);
    }
  };

  for (const step of workflow.steps) {
    for (const { id, type, default: preset } of step.run.inputs) {
      const input = step.in.find((each) => each.id === id);
      const isFed = input && (input.sources.length > 0 || input.valueFrom || input.default !== undefined);
      if (!isFed && preset === undefined && !isOptional(type))
        throw new DataError(
          `${step.place}: expected a source, a default or a valueFrom for the required input "${id}"`,
        );
      if (input && !input.valueFrom) check(input, arrayOf(type, step.scatter.filter((name) => name === id).length));
    }
  }
  for (const output of workflow.outputs) {
    if (output.sources.length === 0 && !isOptional(output.type))
      throw new DataError(`${output.place}: expected the key "outputSource"`);
    check(output, output.type);
  }
  try {
    checkGraph(
      workflow.steps.map((step) => ({ id: step.id, needs: stepsNeededBy(step) })),
      limits,
    );
  } catch (error) {
    throw error instanceof ServiceError
      ? new DataError(`${workflow.place}: ${error.message.replace(/^The|\.$/g, (part) => (part === '.' ? '' : 'the'))}`)
      : error;
  }
}
