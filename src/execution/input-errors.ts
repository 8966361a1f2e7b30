import { DataError, DataTooLarge, ServiceError } from '../common/errors.js';
import type { FaultCode } from '../common/faults.js';
import { type InputDescription, isComplex } from '../process/description.js';
import { SecretRefused } from './secrets/secret-inputs.js';

/** What is wrong with one input. `predicate` is the message without its subject, for callers that name the input otherwise. */
export class InputError extends ServiceError {
  constructor(
    code: FaultCode,
    title: string,
    readonly predicate: string,
  ) {
    super(code, `The input "${title}" ${predicate}`, title);
  }
}

/** Turns a DataError into an error that names the input. */
export function inputError(input: InputDescription, error: unknown): unknown {
  if (!(error instanceof DataError)) return error;
  const code =
    error instanceof DataTooLarge ? 'sizeExceeded' : isComplex(input.type) ? 'wrongInputData' : 'invalidParameter';
  const mayQuote = !input.secret || error instanceof SecretRefused || error instanceof DataTooLarge;
  const reason = mayQuote
    ? error.message
    : `it is not the ${input.type} that its description asks for (the value is secret, so it is not shown)`;
  return new InputError(code, input.title, `is invalid: ${reason}.`);
}
