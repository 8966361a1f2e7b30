import { DataError, DataTooLarge, ServiceError } from '../common/errors.js';
import { type InputDefinition, isComplex } from '../process/definition.js';

/** Turns a fault in data into the error that names its input. */
export function inputError(input: InputDefinition, error: unknown): unknown {
  if (!(error instanceof DataError)) return error;
  const code =
    error instanceof DataTooLarge ? 'sizeExceeded' : isComplex(input.type) ? 'wrongInputData' : 'invalidParameter';
  return new ServiceError(code, `The input "${input.title}" is invalid: ${error.message}.`, input.title);
}
