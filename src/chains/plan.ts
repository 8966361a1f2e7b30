import { ServiceError } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { withoutLogin } from '../common/urls.js';
import { type CheckedRequest, checkRequest, effectiveValues, tooManyValues } from '../execution/check-request.js';
import { allValues, type ExecuteRequest, type ProcessValue, type RequestedInput } from '../execution/request.js';
import type { Plan, PlanContext } from '../jobs/admission.js';
import { findFor } from '../jobs/client.js';
import type { StepOutline } from '../jobs/job.js';
import type { Definition } from '../process/definition.js';
import { composed } from '../process/words.js';
import { overLimit } from '../workflow/graph.js';
import { type Call, callsNeededBy, callsOf } from './calls.js';
import { checkCalls, type DefinitionOf, outputOf } from './check-calls.js';
import { CHAIN_KEYS, type ChainDefinition, isChain, WORKFLOWS } from './processes.js';

/** A chain with one request's values in it. */
export interface PlannedChain extends Definition {
  implementation: { kind: 'chain'; calls: Call[]; definitionOf: DefinitionOf; depth: number };
}

/** The checked steps of a request for a workflow, or of one with nested processes. Nothing for any other request. */
export async function planChain(
  definition: Definition,
  request: ExecuteRequest,
  context: PlanContext,
): Promise<Plan | undefined> {
  const isNested = request.inputs.some(({ value }) => value.kind === 'process');
  if (!isNested && !isChain(definition)) return undefined;
  const { processes, client, limits } = context;
  if (allValues(request.inputs).length > limits.maxValues) throw tooManyValues(limits);
  const { roots, notes } = isNested
    ? { roots: [asRoot(definition, request)], notes: [] }
    : await withValues(definition as ChainDefinition, request, limits);
  const find = (identifier: string): Definition => findFor(client, processes, identifier);
  const definitionOf: DefinitionOf = ({ process, isRemote }) => (isRemote ? undefined : processes.find(process));
  const all = await callsOf(roots, (identifier) => find(identifier).title);

  const outline = { ...definition, ...CHAIN_KEYS, input: [], implementation: WORKFLOWS.implementation };
  const checked = await checkRequest(outline, { ...request, inputs: [] }, limits);
  const calls = neededFor(checked, all);
  const depth = request.depth ?? 0;
  const size = sizeOf(calls, definitionOf);
  checkSize({ ...size, depth: depth + size.depth }, limits);
  size.uses.forEach(find);
  await checkCalls(calls, definitionOf, limits);
  const planned: PlannedChain = { ...outline, implementation: { kind: 'chain', calls, definitionOf, depth } };
  return {
    checked: { ...checked, definition: planned, notes: [...notes, ...checked.notes] },
    steps: calls.map((call) => outlineOf(call, definitionOf)),
    runsAs: WORKFLOWS.title,
  };
}

type Size = Omit<ChainDefinition['implementation'], 'kind' | 'roots'>;

export function sizeOf(calls: Call[], definitionOf: DefinitionOf): Size {
  const inner = calls.map(definitionOf).flatMap((each) => (each && isChain(each) ? each.implementation : []));
  const own = calls.filter(({ isRemote }) => !isRemote).map(({ process }) => process);
  return {
    uses: [...new Set([...own, ...inner.flatMap(({ uses }) => uses)])],
    stepCount: inner.reduce((sum, { stepCount }) => sum + stepCount, calls.length),
    depth: 1 + inner.reduce((most, { depth }) => Math.max(most, depth), 0),
  };
}

export function checkSize({ stepCount, depth }: Size, limits: Limits): void {
  if (stepCount > limits.maxSteps) throw overLimit('The workflow has more steps', limits, 'maxSteps');
  if (depth > limits.maxNesting) throw overLimit('Workflows run workflows more deeply', limits, 'maxNesting');
}

/** The requested process as the last step, all of whose outputs are the job's. */
function asRoot({ title, output }: Definition, { inputs }: ExecuteRequest): ProcessValue {
  const outputs = output.map(({ title: id }) => ({ id, published: { title: id } }));
  return { kind: 'process', process: title, inputs, outputs };
}

async function withValues(
  definition: ChainDefinition,
  request: ExecuteRequest,
  limits: Limits,
): Promise<{ roots: ProcessValue[]; notes: string[] }> {
  const { notes } = await checkRequest(definition, { ...request, outputs: [] }, limits);
  const given = new Map<string, RequestedInput['value'][]>();
  for (const input of definition.input) {
    const sent = request.inputs.filter(({ id }) => composed(id) === input.title).map(({ value }) => value);
    given.set(input.title, await effectiveValues(input, sent, limits));
  }
  const filled = (nested: ProcessValue): ProcessValue => ({
    ...nested,
    inputs: nested.inputs.flatMap(({ id, value }): RequestedInput[] => {
      if (value.kind === 'parameter') return (given.get(value.title) ?? []).map((each) => ({ id, value: each }));
      return [{ id, value: value.kind === 'process' ? filled(value) : value }];
    }),
  });
  return { roots: definition.implementation.roots.map(filled), notes };
}

/** A step that leads only to outputs which nobody asked for is not run. */
function neededFor({ outputs }: CheckedRequest, calls: Call[]): Call[] {
  const wanted = new Set(outputs.map(({ definition }) => definition.title));
  const needed = new Set(
    calls.filter((call) => call.published.some(({ published }) => wanted.has(published?.title ?? ''))),
  );
  for (const call of needed) for (const other of callsNeededBy(call)) needed.add(other);
  if (needed.size === 0) throw new ServiceError('noSuchOutput', 'No step makes the outputs that were asked for.');
  return calls.filter((call) => needed.has(call));
}

function outlineOf(call: Call, definitionOf: DefinitionOf): StepOutline {
  const { id, process, isRemote, inputs } = call;
  const edges = inputs.flatMap(({ id: input, value }) => {
    if (value.kind !== 'call') return [];
    const source = definitionOf(value.call);
    return { from: value.call.id, output: source ? outputOf(source, value).title : value.asked?.id, input };
  });
  const names = new Map(call.published.map(({ id: output, published }) => [published?.title as string, output]));
  const published = [...names].map(([as, output]) => ({ output, as }));
  return {
    published,
    id,
    process: isRemote ? withoutLogin(process) : process,
    isRemote,
    label: definitionOf(call)?.label,
    edges,
  };
}
