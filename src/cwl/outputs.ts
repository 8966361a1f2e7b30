import { DataError, ServiceError } from '../common/errors.js';
import { faultAt } from './expressions/evaluator.js';
import { shown } from './json.js';
import type { ExpressionTool, Field } from './model.js';
import type { Run } from './run.js';
import { constantDemands, reservedFor } from './tool/resources.js';
import { misfit } from './types.js';
import { type Fields, fieldOf, isFields, type Value } from './values.js';

/** Makes an output's value, and throws an error that names the output if that fails or gives another type. */
export async function checkOutput(
  field: Field,
  make: () => Promise<Value>,
  complete?: (value: Value) => Promise<void>,
): Promise<Value> {
  const { id, type } = field;
  try {
    const value = await make();
    const reason = value === null && type.kind === 'Any' ? undefined : misfit(type, value);
    if (reason) throw new DataError(reason);
    await complete?.(value);
    return value;
  } catch (error) {
    throw error instanceof DataError
      ? new ServiceError('invalidOutput', `The output "${id}" is invalid: ${error.message}.`, id)
      : error;
  }
}

/** The standard does not hold an ExpressionTool to its outputs' types. Whatever takes them checks them. */
export async function runExpressionTool(
  tool: ExpressionTool,
  inputs: Fields,
  { evaluator, store, isUsersOwn }: Run,
): Promise<Fields> {
  // What it inherits may be written for the inputs of a tool beside it, so only constant demands count.
  const runtime = { outdir: null, tmpdir: null, ...reservedFor(tool, constantDemands(tool)) };
  const result = await evaluator.value(tool.expression, { requirements: tool.requirements, inputs, runtime });
  if (!isFields(result)) throw faultAt(tool.expression, `expected an object with the outputs, found ${shown(result)}`);
  const outputs: [string, Value][] = [];
  for (const field of tool.outputs) {
    const adopt = (): Promise<Value> =>
      store.adopt(fieldOf(result, field.id), { input: field.id, isTrusted: isUsersOwn });
    outputs.push([field.id, await checkOutput({ ...field, type: { kind: 'Any' } }, adopt)]);
  }
  return Object.fromEntries(outputs);
}
