import type { DataBlob } from '../../blob/blob.js';
import { DataError, ServiceError } from '../../common/errors.js';
import type { CheckedRequest } from '../../execution/check-request.js';
import type { Execution } from '../../execution/context.js';
import { resolveInputs } from '../../execution/inputs.js';
import type { OutputValue } from '../../execution/request.js';
import { RunSecrets } from '../../execution/secrets/run-secrets.js';
import { contentOf, type ReadyValue } from '../../execution/simple-values.js';
import type { SubprocessLimits } from '../../subprocess/pool.js';
import { JOBS_AT_ONCE } from '../../workflow/run-graph.js';
import { Evaluator } from '../expressions/evaluator.js';
import { type ExpressionLimits, Interpreter } from '../expressions/interpreter.js';
import { Ontologies } from '../files/ontologies.js';
import { FileStore } from '../files/store.js';
import { prepareInputs } from '../inputs.js';
import { type Package, type Process, toolsIn } from '../model.js';
import { runExpressionTool } from '../outputs.js';
import type { Run } from '../run.js';
import { Secrets } from '../secrets.js';
import { ToolPlans, type ToolServices } from '../tool/plans.js';
import { ToolRun } from '../tool/run-tool.js';
import type { Fields } from '../values.js';
import { type StepCalls, WorkflowRun } from '../workflow/run-workflow.js';
import { CALL, CALL_FILE, callRequest, callResult, inputsOfCall, outputsOfCall } from './calls.js';
import type { CwlDefinition } from './definition.js';
import { deliver } from './deliver.js';
import { inputObjectOf } from './read-request.js';

/** A workflow that is described starts containers for this many of its tools. */
const MOST_ANTICIPATED = 4;

export type CwlServices = ToolServices & { settings: ExpressionLimits & SubprocessLimits };

/** Carries out CWL processes, and the parts of them that are their steps. */
export class CwlImplementer {
  private readonly interpreter: Interpreter;
  private readonly ontologies: Ontologies;
  private readonly plans = new WeakMap<Package, ToolPlans>();
  /** They have changed or gone, so containers that a run under way starts are removed afterwards. */
  private readonly withdrawn = new WeakSet<Package>();

  constructor(private readonly services: CwlServices) {
    this.interpreter = new Interpreter(services.settings);
    this.ontologies = new Ontologies(services.settings);
  }

  async run(request: CheckedRequest<CwlDefinition>, given: Execution): Promise<OutputValue[]> {
    const { definition } = request;
    const { package: pack, part } = definition.implementation;
    const process = part?.process ?? pack.main;
    const run = await this.runFor(request, given);
    try {
      const sent = part
        ? await inputsOfCall(blobsOf(request, CALL)[0] as DataBlob, blobsOf(request, CALL_FILE), run)
        : await inputObjectOf(request, process, run);
      const inputs = await prepareInputs(process, sent, run, !part?.steps.length);
      const outputs = await this.outputsOf(process, inputs, definition, run);
      return part ? callResult(outputs, run) : await deliver(request, process, outputs, run);
    } catch (error) {
      const worded =
        error instanceof DataError ? new ServiceError('programFailed', `${process.place}: ${error.message}.`) : error;
      throw run.redaction?.redactError(worded) ?? worded;
    } finally {
      if (this.withdrawn.has(pack)) this.plansOf(definition).forget();
    }
  }

  /** The images of all its tools, since any of its steps may come to this node. */
  async imageOf(definition: CwlDefinition): Promise<string> {
    return [...new Set((await this.likelyPlans(definition)).map(({ image }) => image.imageId))].join(' ');
  }

  async warnings(definition: CwlDefinition): Promise<string[]> {
    const warnings: string[] = [];
    for (const plan of new Set((await this.likelyPlans(definition)).map((each) => each.plan)))
      warnings.push(...(await this.services.runtime.warnings(plan)));
    return [...new Set(warnings)];
  }

  async anticipate(definition: CwlDefinition): Promise<void> {
    const plans = new Set((await this.likelyPlans(definition)).map(({ plan }) => plan));
    if (this.withdrawn.has(definition.implementation.package)) return;
    for (const plan of [...plans].slice(0, MOST_ANTICIPATED)) await this.services.runtime.anticipate(plan);
  }

  forget(definition: CwlDefinition): void {
    this.withdrawn.add(definition.implementation.package);
    this.plansOf(definition).forget();
  }

  close(): void {
    this.interpreter.close();
    this.ontologies.close();
  }

  private plansOf({ title, implementation: { package: pack, author } }: CwlDefinition): ToolPlans {
    if (!this.plans.has(pack))
      this.plans.set(pack, new ToolPlans(title, toolsIn(pack.main).length, author === 'caller', this.services));
    return this.plans.get(pack) as ToolPlans;
  }

  private async likelyPlans(definition: CwlDefinition): Promise<Awaited<ReturnType<ToolPlans['likely']>>[]> {
    const plans = this.plansOf(definition);
    const hasSecrets = definition.input.some(({ secret }) => secret);
    const all = [];
    for (const tool of toolsIn(definition.implementation.package.main)) all.push(await plans.likely(tool, hasSecrets));
    return all;
  }

  private async runFor(request: CheckedRequest<CwlDefinition>, execution: Execution): Promise<Run> {
    const { definition } = request;
    const { scratch, signal, limits, note } = execution;
    const values: Secrets['values'] = [];
    const secretInputs = new Map([...request.inputs].filter(([{ secret }]) => secret));
    for (const [{ title }, ready] of await resolveInputs(secretInputs, execution))
      for (const blob of ready.map(contentOf)) values.push([title, String(await blob.bytes())]);
    const redaction = RunSecrets.ofCaller(
      values.map(([, value]) => value),
      scratch,
    );
    const isUsersOwn = definition.implementation.author === 'user';
    const own = redaction
      ? { ...execution, note: (message: string) => note(redaction.redactor.text(message)) }
      : execution;
    return {
      ...{ execution: own, redaction, secrets: new Secrets(values), ontologies: this.ontologies },
      store: new FileStore(own, isUsersOwn),
      digest: definition.implementation.package.digest,
      evaluator: new Evaluator(this.interpreter, limits.maxDepth, signal),
      isUsersOwn,
    };
  }

  private outputsOf(process: Process, inputs: Fields, definition: CwlDefinition, run: Run): Promise<Fields> {
    if (process.kind === 'CommandLineTool')
      return new ToolRun(process, inputs, this.plansOf(definition), run).outputs();
    if (process.kind === 'ExpressionTool') return runExpressionTool(process, inputs, run);
    const { part, depth = 0 } = definition.implementation;
    const jobsAtOnce = part?.jobsAtOnce ?? JOBS_AT_ONCE;
    const calls: StepCalls = {
      jobsAtOnce,
      request({ id }, values, siblings) {
        // Scatters inside scatters share the places of the outermost.
        const inner = { steps: [...(part?.steps ?? []), id], jobsAtOnce: Math.ceil(jobsAtOnce / siblings) };
        return { ...callRequest(definition.title, inner, values, run), depth: depth + 1 };
      },
      outputs: (values) => outputsOfCall(values, run),
    };
    return new WorkflowRun(process, inputs, calls, run).outputs();
  }
}

function blobsOf({ inputs }: CheckedRequest, title: string): DataBlob[] {
  const values = [...inputs].find(([input]) => input.title === title)?.[1] ?? [];
  return (values as ReadyValue[]).map(contentOf);
}
