import { once } from 'node:events';
import { constants } from 'node:os';
import type { Closable } from '../app/api.js';
import type { AppOptions } from '../app/app.js';
import type { Settings } from '../app/setting-table.js';
import { createLogger, type Logger } from '../common/log.js';
import type { BackEndName } from '../runtime/back-ends.js';

/** Only a flag sets `backEnd`. */
export type LocalSettings = Settings & { backEnd?: BackEndName };

export function commandOptions({ logLevel = 'error', logFormat, backEnd }: LocalSettings): AppOptions {
  return { log: createLogger(logLevel, logFormat, process.stderr), backEnd, isCommand: true };
}

/** Ctrl-C fires the signal, so that the work can clean up, and then fails the command with `message`. */
export async function interruptible<T>(message: string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const stop = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    // What a shell reports of a command that the signal has killed.
    process.once(name, () =>
      stop.abort(Object.assign(new Error(message), { exitCode: 128 + constants.signals[name] })),
    );
  }
  return work(stop.signal).catch((error: unknown) => Promise.reject(stop.signal.reason ?? error));
}

/** Keeps a server or a worker until SIGINT or SIGTERM. A second signal cuts its draining short. */
export async function untilSignal<T extends Closable>(
  settings: LocalSettings,
  open: (settings: Settings, log: Logger, backEnd?: BackEndName) => Promise<T>,
  begin: (opened: T) => void | Promise<void>,
): Promise<void> {
  const signals = ['SIGINT', 'SIGTERM'];
  const stopAsked = Promise.race(signals.map((name) => once(process, name)));
  const log = createLogger(settings.logLevel ?? 'info', settings.logFormat, process.stderr);
  const opened = await open(settings, log, settings.backEnd);
  try {
    await begin(opened);
    await stopAsked;
    log.info('stopping; signal again to stop at once');
    for (const name of signals) process.once(name, () => void opened.close({ force: true }));
  } finally {
    await opened.close();
  }
}
