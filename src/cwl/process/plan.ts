import { WORKFLOWS } from '../../chains/processes.js';
import { type CheckedRequest, checkRequest } from '../../execution/check-request.js';
import type { ExecuteRequest, InlineValue } from '../../execution/request.js';
import type { Plan, PlanContext } from '../../jobs/admission.js';
import type { StepOutline } from '../../jobs/job.js';
import type { InputDescription } from '../../process/description.js';
import { overLimit } from '../../workflow/graph.js';
import { packageChanged } from '../files/parcel.js';
import type { Process, Workflow } from '../model.js';
import { CALL, CALL_FILE } from './calls.js';
import type { CwlDefinition } from './definition.js';

/** The checked request for a package or a part of it. A Workflow waits among the other workflows, and holds no slot. */
export async function planCwl(
  definition: CwlDefinition,
  request: ExecuteRequest,
  { limits }: PlanContext,
): Promise<Plan> {
  const { implementation, title } = definition;
  const { part, depth = 0 } = request;
  const process = (part?.steps ?? []).reduce<Process | undefined>(
    (outer, id) => (outer?.kind === 'Workflow' ? outer.steps.find((step) => step.id === id)?.run : undefined),
    implementation.package.main,
  );
  if (!process) throw packageChanged();
  if (process.kind === 'Workflow' && depth >= limits.maxNesting)
    throw overLimit('Workflows run workflows more deeply', limits, 'maxNesting');
  const retries = process.kind === 'Workflow' ? WORKFLOWS.retries : definition.retries;
  const planned: CwlDefinition = {
    ...definition,
    retries,
    implementation: { ...implementation, depth, part: part && { ...part, process } },
  };
  const checked = part ? checkedCall(planned, process, request) : await checkRequest(planned, request, limits);
  return process.kind === 'Workflow'
    ? { checked, steps: outlineOf(process, title), runsAs: WORKFLOWS.title }
    : { checked };
}

function checkedCall(definition: CwlDefinition, { outputs }: Process, request: ExecuteRequest): CheckedRequest {
  const inputs: CheckedRequest['inputs'] = new Map();
  const described = new Map<string, InputDescription>();
  for (const { id: title, value } of request.inputs) {
    const input = described.get(title) ?? {
      title,
      type: 'file',
      optional: true,
      maxOccurs: 1,
      secret: title !== CALL && title !== CALL_FILE,
    };
    if (!described.has(title)) inputs.set(input, []);
    described.set(title, input);
    inputs.get(input)?.push({ blob: (value as InlineValue).blob });
  }
  return {
    definition,
    inputs,
    outputs: outputs.map(({ id }) => ({ definition: { title: id, type: 'json', optional: true }, asked: { id } })),
    notes: [],
  };
}

function outlineOf({ steps, outputs }: Workflow, process: string): StepOutline[] {
  return steps.map(({ id, label, in: inputs }) => ({
    ...{ id, process, label },
    edges: inputs.flatMap((input) =>
      input.sources.flatMap(({ step, name }) =>
        step === undefined ? [] : { from: step, output: name, input: input.id },
      ),
    ),
    published: outputs.flatMap((output) =>
      output.sources.flatMap(({ step, name }) => (step === id ? { output: name, as: output.id } : [])),
    ),
  }));
}
