import { quote } from '../../common/errors.js';
import {
  type Process,
  type Requirements,
  type Sink,
  type Source,
  type StepInput,
  shortName,
  type Workflow,
  type WorkflowStep,
} from '../model.js';
import { dataOf } from './locations.js';
import type { Node } from './node.js';
import { expressionOf, type FieldReader, loadingOf, since, withUniqueNames } from './read-fields.js';
import { inEffect, type Scope, scopeOf } from './read-requirements.js';
import { fieldsUnder } from './read-tool.js';

const STEP_KEYS = [
  'id',
  'label',
  'doc',
  'in',
  'out',
  'run',
  'when',
  'scatter',
  'scatterMethod',
  'requirements',
  'hints',
];
const STEP_INPUT_KEYS = [
  'id',
  'label',
  'source',
  'linkMerge',
  'pickValue',
  'default',
  'valueFrom',
  'loadContents',
  'loadListing',
];

export interface WorkflowContext {
  scope: Scope;
  reader: FieldReader;
  warn(message: string): void;
  /** The process that a step's `run` is or names. */
  processOf(run: Node, scope: Scope): Process;
}

export function readWorkflow(
  node: Node,
  context: WorkflowContext,
): Pick<Workflow, 'kind' | 'inputs' | 'outputs' | 'steps'> {
  const { scope, reader } = context;
  const inputs = fieldsUnder('inputs', node).map((field) => reader.input(field));
  const steps = withUniqueNames(node.need('steps').entries('id'), 'id');
  const names = steps.flatMap((step) => outputsOf(step).map((name) => `${idOf(step)}/${idOf(name)}`));
  const sourceOf = sourceFinder(new Set([...inputs.map(({ id }) => id), ...names]), node.get('id')?.text());
  const outputs = fieldsUnder('outputs', node).map((field) => ({
    ...reader.output(field, ['outputSource', 'linkMerge', 'pickValue']),
    ...readSink(field, 'outputSource', sourceOf, inEffect(scope)),
  }));
  return { kind: 'Workflow', inputs, outputs, steps: steps.map((step) => readStep(step, sourceOf, context)) };
}

const idOf = (node: Node): string => shortName((node.isMap ? node.need('id') : node).text());

const outputsOf = (step: Node): Node[] =>
  Array.isArray(step.need('out').value) ? step.need('out').items() : step.need('out').expected('a list');

/** A source is "input" or "step/output". In a packed document, the ids of all that is around it come first. */
function sourceFinder(known: Set<string>, workflowId = ''): (node: Node) => Source {
  return (node) => {
    const written = node.text();
    const parts = written.replace(/^.*#/s, '').split('/');
    const isScoped = written.includes('#') || parts.slice(0, -1).includes(shortName(workflowId));
    const inWorkflow = parts.slice(parts.slice(0, -1).lastIndexOf(shortName(workflowId)) + 1);
    const candidates = isScoped ? [inWorkflow, parts.slice(-2), parts.slice(-1)] : [];
    const [first = '', second] =
      (written.includes('#') ? candidates : [parts, ...candidates]).find((each) => known.has(each.join('/'))) ??
      node.expected(
        `an input of the workflow, or a step's output (${[...known].slice(0, 30).join(', ') || 'there is none'})`,
      );
    return second === undefined ? { name: first } : { step: first, name: second };
  };
}

function needs(feature: keyof Requirements, requirements: Requirements, node: Node, what: string): void {
  if (!requirements[feature]) node.fail(`${what} needs ${feature} under "requirements"`);
}

function readSink(node: Node, key: string, sourceOf: (node: Node) => Source, requirements: Requirements): Sink {
  const sources = node.get(key)?.items().map(sourceOf) ?? [];
  const pickValue = node.get('pickValue');
  if (sources.length > 1)
    needs('MultipleInputFeatureRequirement', requirements, node.need(key), 'more than one source');
  return {
    id: idOf(node),
    place: node.with(null, idOf(node)).place,
    sources,
    linkMerge:
      node.get('linkMerge')?.oneOf(['merge_nested', 'merge_flattened']) ??
      (sources.length > 1 ? 'merge_nested' : undefined),
    pickValue: pickValue && since('v1.2', pickValue).oneOf(['first_non_null', 'the_only_non_null', 'all_non_null']),
  };
}

function readStep(node: Node, sourceOf: (node: Node) => Source, context: WorkflowContext): WorkflowStep {
  const scope = scopeOf(node.allowOnly(STEP_KEYS), context.scope, context.warn);
  const requirements = inEffect(scope);
  const readInput = (input: Node): StepInput => {
    const [preset, valueFrom] = [input.allowOnly(STEP_INPUT_KEYS).get('default'), input.get('valueFrom')];
    if (valueFrom) needs('StepInputExpressionRequirement', requirements, valueFrom, 'it');
    const sink = readSink(input, 'source', sourceOf, requirements);
    return {
      ...sink,
      ...loadingOf(input),
      default: preset && dataOf(preset),
      valueFrom: valueFrom && expressionOf(valueFrom),
    };
  };
  const inputs = withUniqueNames(node.need('in').entries('id', 'source'), 'id').map(readInput);
  const when = node.get('when') && expressionOf(since('v1.2', node.need('when')));
  const run = context.processOf(node.need('run'), scope);
  if (run.kind === 'Workflow')
    needs('SubworkflowFeatureRequirement', requirements, node.need('run'), 'a workflow as a step');

  const oneOf =
    (names: { id: string }[], what: string) =>
    (name: Node): string =>
      names.some(({ id }) => id === idOf(name))
        ? idOf(name)
        : name.fail(
            `expected ${what} (${names.map(({ id }) => id).join(', ') || 'there is none'}), found ${quote(idOf(name))}`,
          );
  const scatter = node.get('scatter')?.items().map(oneOf(inputs, 'an input of the step')) ?? [];
  if (scatter.length) needs('ScatterFeatureRequirement', requirements, node.need('scatter'), 'it');
  const method = scatter.length > 1 ? node.need('scatterMethod') : node.get('scatterMethod');
  return {
    ...{ id: idOf(node), place: node.with(null, idOf(node)).place, label: node.get('label')?.text() ?? run.label },
    ...{ run, in: inputs, when, scatter, requirements },
    out: outputsOf(node).map(oneOf(run.outputs, 'an output of what the step runs')),
    scatterMethod: method?.oneOf(['dotproduct', 'nested_crossproduct', 'flat_crossproduct']) ?? 'dotproduct',
  };
}
