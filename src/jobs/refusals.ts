import { quote, ServiceError } from '../common/errors.js';

export function serverStopped(): ServiceError {
  return new ServiceError('interrupted', 'The job was interrupted: the server stopped before it had ended.');
}

export function serverStopping(): ServiceError {
  return new ServiceError('serverBusy', 'The server is stopping. Try again shortly.');
}

export function queueFull(maxQueue: number): ServiceError {
  return new ServiceError(
    'serverBusy',
    `The server is busy: its queue holds the limit of ${maxQueue} jobs (--max-queue). Try again later.`,
  );
}

export function dismissed(): ServiceError {
  return new ServiceError('dismissed', 'The job was dismissed.');
}

export function noSuchJob(id: string): ServiceError {
  return new ServiceError('noSuchJob', `There is no job ${quote(id)}. It may have expired or been dismissed.`, id);
}

export class CallerGone extends ServiceError {
  constructor() {
    super('dismissed', 'The caller went away, or the job was dismissed.');
  }
}
