interface FaultKind {
  /** `request` is its form or its sender, and `data` is one of its values. */
  blame: 'request' | 'data' | 'program' | 'server';
  /** Whether the same work may succeed again: `soon` is worth our own retrying, and `later` only the caller's. */
  retry: 'soon' | 'later' | 'never';
  /** A protocol departs from it only where its standard does. */
  status: number;
}

/** Why a request or a job can fail, in no protocol's words. Job records store these names. */
export const FAULTS = {
  missingParameter: { blame: 'request', retry: 'never', status: 400 },
  operationNotSupported: { blame: 'request', retry: 'never', status: 405 },
  versionNotSupported: { blame: 'request', retry: 'never', status: 400 },
  noSuchProcess: { blame: 'request', retry: 'never', status: 404 },
  noSuchMode: { blame: 'request', retry: 'never', status: 400 },
  noSuchInput: { blame: 'request', retry: 'never', status: 400 },
  noSuchOutput: { blame: 'request', retry: 'never', status: 400 },
  noSuchFormat: { blame: 'request', retry: 'never', status: 400 },
  tooManyInputs: { blame: 'request', retry: 'never', status: 400 },
  tooManyOutputs: { blame: 'request', retry: 'never', status: 400 },
  noSuchJob: { blame: 'request', retry: 'never', status: 404 },
  resultNotReady: { blame: 'request', retry: 'never', status: 404 },
  noSuchResult: { blame: 'request', retry: 'never', status: 400 },
  resultNotAvailable: { blame: 'request', retry: 'never', status: 404 },
  noProvenance: { blame: 'request', retry: 'never', status: 404 },
  noSuchProvenanceFormat: { blame: 'request', retry: 'never', status: 406 },
  invalidQuery: { blame: 'request', retry: 'never', status: 400 },
  notFound: { blame: 'request', retry: 'never', status: 404 },
  unauthorized: { blame: 'request', retry: 'never', status: 401 },
  forbidden: { blame: 'request', retry: 'never', status: 403 },
  immutableProcess: { blame: 'request', retry: 'never', status: 403 },
  duplicatedProcess: { blame: 'request', retry: 'never', status: 409 },
  noSuchWorkflow: { blame: 'request', retry: 'never', status: 400 },
  unsupportedMediaType: { blame: 'request', retry: 'never', status: 415 },
  unsupportedJobType: { blame: 'request', retry: 'never', status: 415 },
  unsupportedSchema: { blame: 'request', retry: 'never', status: 422 },
  locked: { blame: 'request', retry: 'never', status: 423 },
  tooManyRequests: { blame: 'request', retry: 'later', status: 429 },
  invalidParameter: { blame: 'data', retry: 'never', status: 400 },
  wrongInputData: { blame: 'data', retry: 'never', status: 400 },
  dataNotAccessible: { blame: 'data', retry: 'never', status: 400 },
  sizeExceeded: { blame: 'data', retry: 'never', status: 413 },
  programFailed: { blame: 'program', retry: 'never', status: 500 },
  timedOut: { blame: 'program', retry: 'never', status: 500 },
  outOfMemory: { blame: 'program', retry: 'never', status: 500 },
  invalidOutput: { blame: 'program', retry: 'never', status: 500 },
  serverBusy: { blame: 'server', retry: 'soon', status: 503 },
  engineUnavailable: { blame: 'server', retry: 'soon', status: 503 },
  interrupted: { blame: 'server', retry: 'soon', status: 500 },
  noWorker: { blame: 'server', retry: 'later', status: 503 },
  storageFull: { blame: 'server', retry: 'later', status: 507 },
  processUnavailable: { blame: 'server', retry: 'never', status: 500 },
  dismissed: { blame: 'server', retry: 'never', status: 500 },
  internal: { blame: 'server', retry: 'never', status: 500 },
} as const satisfies Record<string, FaultKind>;

export type FaultCode = keyof typeof FAULTS;
