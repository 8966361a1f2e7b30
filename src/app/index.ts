import { quote } from '../common/errors.js';
import { createLogger, type Logger } from '../common/log.js';
import { BACK_ENDS, type BackEndName, SERVER_BACK_ENDS } from '../runtime/back-ends.js';
import type { Runner, RunnerOptions, Server, ServerOptions, Worker } from './api.js';
import type { Settings } from './setting-table.js';
import { objectSource, resolveSettings } from './settings.js';

export { ServiceError } from '../common/errors.js';
export type { FaultCode } from '../common/faults.js';
export type * from './api.js';

/** Opens the data folder and begins to run its jobs. It listens on no port until `listen` is called. */
export async function createServer(options: ServerOptions = {}): Promise<Server> {
  const { handler, listen, close, app } = await (await import('./server.js')).openServer(...read(options));
  app.start();
  return { handler, listen, close };
}

/** Joins the cluster of `database`, and runs its jobs. */
export async function createWorker(options: ServerOptions): Promise<Worker> {
  return (await import('./worker.js')).openWorker(...read(options));
}

export async function createRunner(options: RunnerOptions = {}): Promise<Runner> {
  const [settings, log, backEnd] = read(options, Object.keys(BACK_ENDS));
  const { run, close } = await (await import('./runner.js')).openRunner(settings, { log, backEnd });
  return { run, close };
}

function read(
  { logStream, runtime, ...options }: RunnerOptions,
  backEnds: string[] = SERVER_BACK_ENDS,
): [Settings, Logger, BackEndName?] {
  if (runtime && !backEnds.includes(runtime))
    throw new Error(`runtime: expected one of ${backEnds.join(', ')}, found ${quote(runtime)}`);
  if (logStream !== undefined && typeof logStream?.write !== 'function')
    throw new Error('logStream: expected a writable stream');
  const settings = resolveSettings([objectSource(options, process.cwd())]);
  const { logLevel, logFormat } = settings;
  return [settings, createLogger(logLevel ?? 'info', logFormat, logStream ?? (logLevel && process.stderr)), runtime];
}
