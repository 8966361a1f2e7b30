import { FAULTS, type FaultCode } from './faults.js';

export interface Fault {
  code: FaultCode;
  message: string;
  /** The parameter, input, output or job at fault. */
  locator?: string;
  /** Set if the program ran to its end. */
  exitValue?: number;
}

/** An error whose message is written for the caller. */
export class ServiceError extends Error implements Fault {
  readonly exitValue?: number;
  /** For the library's caller: the messages of the job that failed with it. */
  declare messages?: string[];

  constructor(
    readonly code: FaultCode,
    message: string,
    readonly locator?: string,
    ended?: { exitValue: number },
  ) {
    super(message);
    this.exitValue = ended?.exitValue;
  }
}

/** The database or the blob store cannot be reached for now. */
export class StoreUnavailable extends ServiceError {
  constructor(store: string) {
    super('serverBusy', `${store} cannot be reached at present. Try again shortly.`);
  }
}

/** A workflow's step has had its own retries, so the workflow is not tried again for it. */
export class StepFailed extends ServiceError {
  constructor(step: string, { code, message, locator }: Fault) {
    super(code, `The step "${step}" failed: ${message}`, locator);
  }
}

export class ImageBuilding extends ServiceError {
  constructor(image: string, when: string) {
    super('serverBusy', `The image ${image} is being built ${when}. The process can run as soon as that is done.`);
  }
}

/** Something that a process needs is missing here. `key` is where its definition asks for that. */
export class Unavailable extends ServiceError {
  /** `detail` is for the operator alone, since it may hold the server's paths. */
  constructor(
    readonly key: string,
    message: string,
    readonly detail?: string,
  ) {
    super('processUnavailable', message);
  }
}

/** An error's message for the operator. */
export function inFull(error: unknown): string {
  return error instanceof Unavailable && error.detail ? `${error.message} ${error.detail}` : messageOf(error);
}

/** Data that is not what it should be. Whoever catches it knows which input or output that was. */
export class DataError extends Error {
  /** The input, where the data is a whole request. */
  locator?: string;
}

export class DataTooLarge extends DataError {}

/** Only a ServiceError's text reaches the caller: any other may hold the server's paths. */
export function toFault(error: unknown): Fault {
  if (error instanceof ServiceError) {
    const { code, message, locator, exitValue } = error;
    return { code, message, locator, exitValue };
  }
  if (['ENOSPC', 'EDQUOT', 'SQLITE_FULL'].includes(errorCode(error) ?? '')) {
    return { code: 'storageFull', message: "The server's data disk is full." };
  }
  return { code: 'internal', message: 'The server met an unexpected error; its log has the details.' };
}

/** Whether the same work may succeed in a moment. */
export function isTemporary(error: unknown): boolean {
  return FAULTS[toFault(error).code].retry === 'soon';
}

/** The error that a job's fault was made from. */
export function fromFault({ code, message, locator, exitValue }: Fault): ServiceError {
  return new ServiceError(code, message, locator, exitValue === undefined ? undefined : { exitValue });
}

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A user's value, short enough for a message. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 120 ? `${text.slice(0, 120)}…` : text);
}
