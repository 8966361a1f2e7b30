import { messageOf, quote, ServiceError, StepFailed } from '../../common/errors.js';
import { jsonOrNothing } from '../../common/json.js';
import { withoutLogin } from '../../common/urls.js';
import type { Execution } from '../../execution/context.js';
import type { Definition } from '../../process/definition.js';
import { ogcParametersSchema, parametersOf } from '../../process/ogc-parameters.js';
import { REMOTE_STEP } from '../processes.js';

const LARGEST_DESCRIPTION = 8 * 1024 * 1024;

export interface RemoteDefinition extends Definition {
  url: string;
  givesReferences: boolean;
}

/** Fetches the description of another server's process, so that its step can be checked like ours before any runs. */
export async function describeRemote(
  url: string,
  step: string,
  { fetcher, scratch, signal }: Execution,
): Promise<RemoteDefinition> {
  try {
    const { blob } = await fetcher.call({ method: 'GET', href: url, most: LARGEST_DESCRIPTION }, scratch, signal);
    const json = jsonOrNothing(String(await blob.bytes())) as
      | { id?: unknown; outputTransmission?: unknown }
      | undefined;
    const { data } = ogcParametersSchema.safeParse(json);
    if (!data || json?.id === undefined) throw new Error('the answer is not the description of a process');
    const givesReferences = Array.isArray(json.outputTransmission) && json.outputTransmission.includes('reference');
    const { input, output } = parametersOf(data);
    // It applies its own defaults and limits.
    const lenient = input.map((each) => ({
      ...each,
      optional: each.optional || each.default !== undefined,
      default: undefined,
      maxOccurs: Number.isNaN(each.maxOccurs) ? Number.POSITIVE_INFINITY : each.maxOccurs,
    }));
    return { ...REMOTE_STEP, title: withoutLogin(url), input: lenient, output, url, givesReferences };
  } catch (error) {
    signal.throwIfAborted();
    const message = `The process ${quote(withoutLogin(url))} could not be described: ${messageOf(error)}.`;
    throw new StepFailed(step, new ServiceError('dataNotAccessible', message));
  }
}
