import { memoize } from '../../common/promises.js';
import type { ExecuteRequest, OutputValue } from '../../execution/request.js';
import type { Step, StepResult } from '../../workflow/graph.js';
import { runGraph } from '../../workflow/run-graph.js';
import { stepsNeededBy } from '../document/check-links.js';
import { listingDepth, loadContents } from '../fields.js';
import { blaming } from '../inputs.js';
import type { Sink, StepInput, Workflow, WorkflowStep } from '../model.js';
import { checkOutput } from '../outputs.js';
import type { Run } from '../run.js';
import { NULL, unionOf } from '../types.js';
import { type Fields, fieldOf, filesIn, type Value } from '../values.js';
import { merged } from './links.js';
import { type Scatter, scatterOf } from './scatter.js';

type Results = ReadonlyMap<string, StepResult>;

/** How a step's values get to its job and back. */
export interface StepCalls {
  jobsAtOnce?: number;
  /** `siblings` is the number of the step's jobs. */
  request(step: WorkflowStep, inputs: Fields, siblings: number): ExecuteRequest;
  outputs(values: OutputValue[]): Promise<Fields>;
}

/** Turns a Workflow into a graph, and its steps' results into its output object. */
export class WorkflowRun {
  private readonly scatters = new Map<string, Scatter>();
  private readonly stepOutputs = new Map<string, Promise<Fields>>();

  constructor(
    private readonly workflow: Workflow,
    private readonly inputs: Fields,
    private readonly calls: StepCalls,
    private readonly run: Run,
  ) {}

  async outputs(): Promise<Fields> {
    const { workflow, run } = this;
    const steps = workflow.steps.map(
      (step): Step => ({ id: step.id, needs: stepsNeededBy(step), jobs: (results) => this.jobsOf(step, results) }),
    );
    run.execution.onPhase?.('run');
    const results = await runGraph(steps, run.execution, this.calls.jobsAtOnce);
    run.execution.onPhase?.('outputs');
    // A step may have updated a file in place, though no output comes from it.
    for (const { id } of workflow.steps) await this.outputsOf(id, results);
    const outputs: [string, Value][] = [];
    for (const field of workflow.outputs) {
      const make = async (): Promise<Value> => run.store.adopt(await this.linked(field, results), { input: field.id });
      // A step that was skipped gives null, whatever the type is.
      outputs.push([field.id, await checkOutput({ ...field, type: unionOf([NULL, field.type]) }, make)]);
    }
    return Object.fromEntries(outputs);
  }

  private outputsOf(id: string, results: Results): Promise<Fields> {
    return memoize(this.stepOutputs, id, async () => {
      const ofRuns: Fields[] = [];
      for (const values of results.get(id) ?? []) ofRuns.push(await this.calls.outputs(values));
      const { out } = this.workflow.steps.find((step) => step.id === id) as WorkflowStep;
      const { gather } = this.scatters.get(id) as Scatter;
      return Object.fromEntries(out.map((name) => [name, gather(ofRuns.map((outputs) => fieldOf(outputs, name)))]));
    });
  }

  private async linked(sink: Sink, results: Results): Promise<Value> {
    const values: Value[] = [];
    for (const { step, name } of sink.sources)
      values.push(fieldOf(step === undefined ? this.inputs : await this.outputsOf(step, results), name));
    return merged(sink, values);
  }

  private async jobsOf(step: WorkflowStep, results: Results): ReturnType<Step['jobs']> {
    for (const id of stepsNeededBy(step)) await this.outputsOf(id, results);
    const values: [string, Value][] = [];
    for (const input of step.in)
      values.push([input.id, await blaming(input.id, () => this.inputOf(input, step, results))]);
    const inputs = Object.fromEntries(values);
    const scatter = scatterOf(step, inputs, this.run.execution.limits);
    this.scatters.set(step.id, scatter);
    return {
      count: scatter.runs.length,
      request: (index) => this.requestOf(step, { ...inputs, ...scatter.runs[index] }, scatter.runs.length),
    };
  }

  private async inputOf(input: StepInput, step: WorkflowStep, results: Results): Promise<Value> {
    const { run, workflow } = this;
    const given = await this.linked(input, results);
    const value = await run.store.adopt(given ?? input.default ?? null, {
      input: input.id,
      isTrusted: given === null,
    });
    // Any of the step's expressions may read this input. Without one, a listing would only be carried along.
    const isRead = step.when || step.in.some(({ valueFrom }) => valueFrom);
    const depth = isRead ? listingDepth(input, { ...step, version: workflow.version }) : input.loadListing;
    for (const file of filesIn(value)) {
      if (input.loadContents) await loadContents(file, workflow, run);
      run.store.list(file, depth ?? 'no_listing');
    }
    return value;
  }

  private async requestOf(step: WorkflowStep, given: Fields, siblings: number): Promise<ExecuteRequest | undefined> {
    const { evaluator, store, isUsersOwn } = this.run;
    const { requirements, when } = step;
    const inputs = { ...given };
    for (const { id, valueFrom } of step.in) {
      if (!valueFrom) continue;
      const value = await evaluator.value(valueFrom, { requirements, inputs: given }, fieldOf(given, id));
      inputs[id] = await blaming(id, () => store.adopt(value, { input: id, isTrusted: isUsersOwn }));
    }
    if (when && !(await evaluator.flag(when, { requirements, inputs }))) return undefined;
    return this.calls.request(
      step,
      Object.fromEntries(step.run.inputs.map(({ id }) => [id, fieldOf(inputs, id)])),
      siblings,
    );
  }
}
