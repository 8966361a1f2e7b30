import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import { ServiceError } from '../../common/errors.js';
import { formatSize } from '../../common/limits.js';
import type { ContainerDefinition, InputDefinition } from '../../process/definition.js';
import type { ContainerPlan, Invocation } from '../../runtime/invocation.js';
import type { CheckedRequest } from '../check-request.js';
import type { Execution } from '../context.js';
import { contentOf, type ReadyInputs } from '../simple-values.js';
import { buildArgv } from './argv.js';
import { inputFiles } from './input-files.js';
import { type ContainerDefaults, outputSpecsFor } from './plan.js';

interface ReadyRequest extends Pick<CheckedRequest<ContainerDefinition>, 'definition' | 'outputs'> {
  inputs: ReadyInputs<InputDefinition>;
}

export async function buildInvocation(
  plan: ContainerPlan,
  { definition, inputs, outputs }: ReadyRequest,
  execution: Execution,
  defaults: ContainerDefaults,
  onStderr: Invocation['onStderr'],
): Promise<Invocation> {
  const { jobId, scratch, signal, onProgress } = execution;
  const { limits } = definition.implementation;
  const outputLimit = limits.output ?? defaults.maxOutput;
  const placed = await inputFiles(definition, inputs, execution);
  return {
    jobId,
    plan,
    argv: buildArgv(definition, inputs, defaults),
    stdin: plan.resident ? [...inputs.values()].flat().map(contentOf) : stdinOf(inputs),
    ...placed,
    wanted: outputSpecsFor(outputs.map((output) => output.definition)),
    timeoutSeconds: limits.timeout ?? defaults.timeout,
    capFor: (what) => ({ bytes: outputLimit, error: () => outputTooLarge(what, outputLimit) }),
    onStderr,
    onWaiting: execution.onWaiting ?? ((message) => onProgress?.({ message })),
    onItems: (done, total) => onProgress?.({ percent: Math.floor((100 * done) / total) }),
    scratch,
    signal,
  };
}

export function outputTooLarge(what: string, limit: number, setBy = 'limits.output, --max-output'): ServiceError {
  const message = `The program's ${what} is larger than the limit of ${formatSize(limit)} (${setBy}).`;
  return new ServiceError('invalidOutput', message);
}

/** Values follow each other in declared order, with a line break after each but the last, unless it is a `file`. */
function stdinOf(inputs: ReadyInputs<InputDefinition>): DataBlob[] {
  const values = [...inputs]
    .filter(([input]) => input.useAs === 'stdin')
    .flatMap(([input, list]) => list.map((value) => ({ blob: contentOf(value), isFile: input.type === 'file' })));
  return values.flatMap(({ blob, isFile }, index) =>
    isFile || index === values.length - 1 ? [blob] : [blob, new MemoryBlob('\n')],
  );
}
