import { MemoryBlob } from '../blob/blob.js';
import { DataError, ServiceError } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { checkRequest, named } from '../execution/check-request.js';
import { type GivenValue, inline } from '../execution/request.js';
import type { Definition } from '../process/definition.js';
import type { OutputDescription } from '../process/description.js';
import { type Connection, connect } from '../workflow/connect.js';
import { overLimit } from '../workflow/graph.js';
import type { Call, CallOutput } from './calls.js';

/** A value that is not there yet. Being in base64, it passes the quick checks of any input. */
const LATER: GivenValue = { ...inline('bytes', new MemoryBlob('AA==')), encoding: 'base64' };

/** Nothing for another server's process whose description has not been fetched. */
export type DefinitionOf = (call: Call) => Definition | undefined;

export function outputOf(definition: Definition, { asked }: Pick<CallOutput, 'asked'>): OutputDescription {
  const output = asked ? named(definition, 'output', asked.id) : definition.output[0];
  if (!output) throw new ServiceError('noSuchOutput', `The process ${definition.title} has no outputs.`);
  return output;
}

/** Checks each step's inputs, and that each output fits where it goes. Throws for the first fault, and names its step. */
export async function checkCalls(
  calls: Call[],
  definitionOf: DefinitionOf,
  limits: Limits,
): Promise<Map<CallOutput, Connection>> {
  const connections = new Map<CallOutput, Connection>();
  for (const call of calls) {
    try {
      const taken = call.inputs.filter(
        (input): input is { id: string; value: CallOutput } => input.value.kind === 'call',
      );
      if (taken.length > limits.maxFanOut) throw overLimit('It takes the values of more steps', limits, 'maxFanOut');
      const definition = definitionOf(call);
      for (const { id, value } of taken) {
        const source = definitionOf(value.call);
        const output = source && outputOf(source, value);
        if (definition && output) connections.set(value, connection(output, definition, id, value));
      }
      if (definition) await checkOwnValues(call, definition, limits);
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      throw new ServiceError(error.code, `In the step "${call.id}": ${error.message}`, error.locator);
    }
  }
  return connections;
}

function connection(
  output: OutputDescription,
  definition: Definition,
  id: string,
  { call, asked }: CallOutput,
): Connection {
  try {
    return connect(output, named(definition, 'input', id), asked);
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    const message = `The input "${id}" cannot take the output "${output.title}" of the step "${call.id}": ${error.message}.`;
    throw new ServiceError('invalidParameter', message, id);
  }
}

/** Another server judges the values that are written for it. */
async function checkOwnValues(
  { inputs, published, isRemote }: Call,
  definition: Definition,
  limits: Limits,
): Promise<void> {
  const values = inputs.map(({ id, value }) => ({
    id,
    value: isRemote || value.kind === 'call' || value.kind === 'parameter' ? LATER : value,
  }));
  await checkRequest(definition, { processId: definition.title, inputs: values, outputs: published }, limits);
}
