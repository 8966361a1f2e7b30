import { DataError, type Fault } from '../../common/errors.js';
import { parseJson } from '../../common/json.js';
import { decodeText } from '../../common/text.js';
import { jsonWalker } from '../../formats/check-json.js';
import { tooDeep } from '../../formats/problems.js';
import { type Binding, type CallLimits, checkValueCount, faultFields } from './binding.js';
import type { Call, Result } from './methods.js';

/** JSON-RPC in the style of 1.0: both `result` and `error` are always there. */
export class JsonBinding implements Binding {
  readonly mediaType = 'application/json-rpc; charset=UTF-8';
  id: unknown = null;

  read(body: Buffer, limits: CallLimits): Call {
    const text = decodeText(body, 'utf-8');
    checkShape(text, limits);
    const call = parseJson(text);
    const { id = null, method, params, callback } = (call ?? {}) as Record<string, unknown>;
    this.id = id;
    if (typeof method !== 'string') throw new DataError('expected an object with the name of a "method"');
    if (callback) throw new DataError('it names a "callback", but JSONP is not offered');
    if (!Array.isArray(params ?? [])) throw new DataError('its "params" must be an array');
    return { method, params: (params ?? []) as unknown[] };
  }

  result(result: Result, messages: string[]): string {
    const headers = messages.map((value) => ({ namespace: 'urn:dockwps:message', name: 'message', value }));
    return JSON.stringify({ id: this.id, headers, result, error: null });
  }

  fault(fault: Fault): string {
    return JSON.stringify({ id: this.id, headers: [], result: null, error: faultFields(fault) });
  }
}

/** Refuses a body that is too deep or has too many values, before it is parsed. */
function checkShape(text: string, limits: CallLimits): void {
  let values = 0;
  jsonWalker((mark, depth) => {
    if (',[{'.includes(mark)) checkValueCount(++values, limits);
    if (depth > limits.maxDepth) throw tooDeep(limits.maxDepth);
  })(text);
}
