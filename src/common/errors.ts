/** Why a request or a job failed, in no protocol's words. Job records store these names. */
export type FaultCode =
  | 'missingParameter'
  | 'invalidParameter'
  | 'operationNotSupported'
  | 'versionNotSupported'
  | 'noSuchProcess'
  | 'noSuchMode'
  | 'noSuchInput'
  | 'noSuchOutput'
  | 'noSuchFormat'
  | 'tooManyInputs'
  | 'tooManyOutputs'
  | 'wrongInputData'
  | 'dataNotAccessible'
  | 'sizeExceeded'
  | 'noSuchJob'
  | 'resultNotReady'
  | 'notFound'
  | 'unauthorized'
  | 'forbidden'
  | 'tooManyRequests'
  | 'serverBusy'
  | 'storageFull'
  | 'processUnavailable'
  | 'engineUnavailable'
  | 'programFailed'
  | 'timedOut'
  | 'outOfMemory'
  | 'invalidOutput'
  | 'interrupted'
  | 'dismissed'
  | 'internal';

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
export class StoreAway extends ServiceError {
  constructor(store: string) {
    super('serverBusy', `${store} cannot be reached at present. Try again shortly.`);
  }
}

/** Data that is not what it should be. Whoever catches it knows which input or output that was. */
export class DataError extends Error {}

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
