import { ImageBuilding, ServiceError } from '../../common/errors.js';
import { unlessAborted } from '../../common/promises.js';
import type { ContainerDefinition, InputDefinition, OutputDefinition } from '../../process/definition.js';
import { inMediaType } from '../../process/media-lists.js';
import { scriptInjection } from '../../process/script-injection.js';
import type { ContainerPlan } from '../../runtime/invocation.js';
import { ItemRefused } from '../../runtime/resident-items.js';
import type { ResolvedImage, Runtime } from '../../runtime/runtime.js';
import type { CheckedRequest } from '../check-request.js';
import { type Execution, prepareSchemas } from '../context.js';
import { inputError } from '../input-errors.js';
import { resolveInputs } from '../inputs.js';
import { hashInputs } from '../provenance.js';
import type { OutputValue } from '../request.js';
import { RunSecrets } from '../secrets/run-secrets.js';
import { shownArgv } from './argv.js';
import type { CachedRuns } from './cached-runs.js';
import { buildInvocation } from './invocation.js';
import { type PlanSettings, Plans } from './plans.js';
import { ProgramRun } from './program-run.js';

export interface ContainerServices {
  runtime: Runtime;
  limits: PlanSettings;
  cachedRuns?: CachedRuns;
  /** When the image is built, if that is under way or still to come. */
  buildOf?(image: string): string | undefined;
}

/** Runs a definition's program through the runtime. */
export class ContainerImplementer {
  private readonly plans: Plans;
  /** The entrypoint under which each command was found safe. */
  private readonly safeEntrypoints = new WeakMap<ContainerDefinition, string>();
  /** They have changed or gone, so containers that a run under way starts are removed afterwards. */
  private readonly withdrawn = new WeakSet<ContainerDefinition>();

  constructor(private readonly services: ContainerServices) {
    this.plans = new Plans(services.limits);
  }

  async run(request: CheckedRequest<ContainerDefinition>, execution: Execution): Promise<OutputValue[]> {
    const { runtime, limits, cachedRuns } = this.services;
    const { definition, outputs } = request;
    const { imageId, entrypoint } = await unlessAborted(this.checkImage(definition), execution.signal);
    await prepareSchemas(definition, execution.validator);
    const inputs = await resolveInputs(request.inputs, execution);
    const plan = this.plans.last(definition) as ContainerPlan;
    const secrets = await RunSecrets.of(plan, inputs, execution.scratch);
    const run = new ProgramRun(request, execution, secrets);
    const asked = asAsked(request);
    const invocation = await buildInvocation(
      plan,
      { definition: asked, inputs, outputs },
      execution,
      limits,
      run.onStderr,
    );
    if (run.keepsOutputs) invocation.wanted = plan.declared;
    execution.onProvenance?.(async () => {
      const argv = [...entrypoint, ...(secrets ? shownArgv(asked, inputs, limits) : invocation.argv)];
      return { image: plan.image, imageId, argv, inputs: await hashInputs(inputs) };
    });

    execution.onPhase?.('run');
    try {
      // What a caller's secret has fetched is for that caller alone, and nothing of the secret may stay.
      const isCached = definition.implementation.cache && cachedRuns && !secrets?.areCallers;
      return await (isCached
        ? cachedRuns.run(definition, invocation, execution.log, run)
        : runtime.run(invocation, run.accept));
    } catch (error) {
      if (error instanceof ItemRefused) throw inputError(definition.input[0] as InputDefinition, error);
      throw secrets ? secrets.redactError(error) : error;
    } finally {
      run.endStderr();
      if (this.withdrawn.has(definition)) runtime.forget(plan);
    }
  }

  async imageOf(definition: ContainerDefinition): Promise<string> {
    return (await this.checkImage(definition)).imageId;
  }

  async warnings(definition: ContainerDefinition): Promise<string[]> {
    return this.services.runtime.warnings(await this.plans.current(definition));
  }

  async warm(definition: ContainerDefinition): Promise<void> {
    const plan = await this.plans.current(definition);
    if (plan.pool.eager) await this.services.runtime.warm(plan);
  }

  async anticipate(definition: ContainerDefinition): Promise<void> {
    await this.checkImage(definition);
    const plan = this.plans.last(definition) as ContainerPlan;
    if (!this.withdrawn.has(definition)) await this.services.runtime.anticipate(plan);
  }

  forget(definition: ContainerDefinition): void {
    const plan = this.plans.last(definition);
    this.withdrawn.add(definition);
    if (plan) this.services.runtime.forget(plan);
  }

  /** Throws unless all that the program needs is there, and the image's entrypoint would run no caller's text as a script. */
  private async checkImage(definition: ContainerDefinition): Promise<ResolvedImage> {
    const { imageId } = definition.implementation;
    const build = this.services.buildOf?.(imageId);
    if (build) throw new ImageBuilding(imageId, build);
    const image = await this.services.runtime.inspect(await this.plans.current(definition));
    if (this.safeEntrypoints.get(definition) !== image.entrypoint.join('\0')) {
      const injection = scriptInjection(definition, image.entrypoint);
      if (injection) throw new ServiceError('processUnavailable', `With the image's entrypoint, ${injection}`);
      this.safeEntrypoints.set(definition, image.entrypoint.join('\0'));
    }
    return image;
  }
}

/** The definition with each output that has a list of media types in the one that was asked for, or else in its first. */
function asAsked({ definition, outputs }: CheckedRequest<ContainerDefinition>): ContainerDefinition {
  if (!definition.output.some(({ mimeTypes }) => mimeTypes)) return definition;
  const chosen = (output: OutputDefinition): OutputDefinition =>
    outputs.find((planned) => planned.definition.title === output.title)?.definition ??
    (output.mimeTypes?.[0] ? inMediaType(definition, output, output.mimeTypes[0]) : output);
  return { ...definition, output: definition.output.map(chosen) };
}
