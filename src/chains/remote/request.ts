import { MemoryBlob } from '../../blob/blob.js';
import { named } from '../../execution/check-request.js';
import { jsonBox } from '../../execution/json/values.js';
import { type ExecuteRequest, type GivenValue, inline } from '../../execution/request.js';
import { isBase64 } from '../../formats/format.js';
import { isComplex } from '../../process/description.js';
import { REMOTE_STEP } from '../processes.js';
import type { RemoteDefinition } from './describe.js';

/** All that a remote step needs besides its values, which follow in the order of `inputs`. */
export interface RemoteCall {
  url: string;
  depth: number;
  /** With no `type`, the value is JSON that goes as it is. */
  inputs: { id: string; type?: string; mimeType?: string; isList: boolean }[];
  outputs: { id: string; type: string; mimeType?: string; byReference: boolean }[];
}

/** The child job that calls another server. A reference is fetched here: that server may not reach it, or have the right to. */
export function remoteRequest(
  definition: RemoteDefinition,
  request: Pick<ExecuteRequest, 'outputs' | 'depth'> & { inputs: { id: string; value: GivenValue }[] },
): ExecuteRequest {
  const values = request.inputs.map(({ value }) =>
    value.kind === 'bbox' ? inline('json', new MemoryBlob(JSON.stringify(jsonBox(value)))) : value,
  );
  const inputs = request.inputs.map(({ id }, index) => {
    const value = values[index] as (typeof values)[0];
    const { type, mimeType, maxOccurs } = named(definition, 'input', id);
    if (value.kind === 'inline' && value.form === 'json') return { id, isList: false };
    return {
      id,
      type,
      mimeType: value.mimeType ?? (value.kind === 'inline' ? value.origin?.contentType : undefined) ?? mimeType,
      isList: maxOccurs > 1,
    };
  });
  const outputs = [...new Map(request.outputs.map((asked) => [asked.id, asked])).values()].map(({ id, mimeType }) => {
    const output = named(definition, 'output', id);
    return {
      id,
      type: output.type,
      mimeType: output.mimeType && mimeType,
      byReference: definition.givesReferences && isComplex(output.type),
    };
  });
  const call: RemoteCall = { url: definition.url, depth: request.depth ?? 0, inputs, outputs };
  const asBytes = (value: (typeof values)[0]): GivenValue =>
    value.kind === 'inline' && !isBase64(value) ? { ...value, form: 'bytes' } : value;
  return {
    processId: REMOTE_STEP.title,
    runsAs: REMOTE_STEP.title,
    inputs: [
      { id: 'call', value: inline('bytes', new MemoryBlob(JSON.stringify(call))) },
      ...values.map((value) => ({ id: 'value', value: asBytes(value) })),
    ],
    outputs: [],
  };
}
