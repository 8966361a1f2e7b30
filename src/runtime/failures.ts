import { errorCode, ServiceError } from '../common/errors.js';
import { formatSize } from '../common/limits.js';
import type { ContainerPlan, Invocation } from './invocation.js';

/** Node's codes for a stream that was cut off. */
const CUT_OFF = new Set<unknown>(['ECONNRESET', 'EPIPE', 'ERR_STREAM_PREMATURE_CLOSE']);

export const WINDOWS_LINE_ENDS =
  'Windows line ends (CRLF). Save it with LF, or run dos2unix on it, and build the image again.';

export function missingImage(image: string): ServiceError {
  const shipped = /^dockwps\/([\w-]+)/.exec(image)?.[1];
  const remedy = shipped
    ? `Build it with "dockwps images build ${shipped}"`
    : `Build it, or run "docker pull ${image}"`;
  return new ServiceError('processUnavailable', `The image ${image} is not on the Docker engine. ${remedy}.`);
}

export class CannotStart extends ServiceError {
  constructor(readonly reason: string) {
    super('processUnavailable', `The program could not be started: ${reason}`);
  }
}

/** The engine has the image, but will not start a container of it as the plan asks. */
export class StartRefused extends CannotStart {}

export function noCommand(): ServiceError {
  return new CannotStart('neither the definition nor the image names a command.');
}

export function outOfMemory({
  memory,
  memorySetBy = 'limits.memory, --container-memory',
}: ContainerPlan): ServiceError {
  const message = `The program ran out of memory and was killed at ${formatSize(memory)} (${memorySetBy}).`;
  return new ServiceError('outOfMemory', message);
}

export function timedOut({ timeoutSeconds, timeoutSetBy = 'limits.timeout, --timeout' }: Invocation): ServiceError {
  return new ServiceError(
    'timedOut',
    `The program timed out: it was stopped after ${timeoutSeconds} s (${timeoutSetBy}).`,
  );
}

export function outOfStep(how: string): ServiceError {
  return new ServiceError('programFailed', `The resident program answered out of step (${how}), and is replaced.`);
}

export function killed(): ServiceError {
  return new ServiceError('programFailed', 'The program was killed (exit value 137), perhaps for lack of memory.');
}

/** A connection that fails once the program has started is an interruption, not an engine that was down. */
export function asInterruption(error: unknown): unknown {
  const lost = error instanceof ServiceError ? error.code === 'engineUnavailable' : CUT_OFF.has(errorCode(error));
  return lost ? new ServiceError('interrupted', 'The Docker engine went away while the program ran.') : error;
}

export function containerLost(): ServiceError {
  return new ServiceError('interrupted', 'The container was stopped from outside while the program ran.');
}

export function diskFull(limit: number): ServiceError {
  return new ServiceError(
    'programFailed',
    `The program wrote more than ${formatSize(limit)} to its disk and was killed (--container-disk).`,
  );
}

export function noSlurmFolder(): Error {
  return new Error('Slurm needs --slurm-folder, a folder that the nodes share with this machine.');
}
