import type { CheckedRequest } from '../execution/check-request.js';
import type { ExecuteRequest } from '../execution/request.js';
import { isBinary } from '../formats/format.js';

/**
 * Where an asynchronous caller expressed no wish, binary data goes by reference, and so does all complex data if no
 * output was named: such clients save what they get without decoding it.
 */
export function chooseReferences(checked: CheckedRequest, request: ExecuteRequest): CheckedRequest {
  const outputs = checked.outputs.map((output) => {
    const { choice, asked } = output;
    const preferred = !!choice && (request.outputs.length === 0 || isBinary(choice.format));
    return { ...output, asked: { ...asked, byReference: asked.byReference ?? preferred } };
  });
  return { ...checked, outputs };
}
