import { openWorker } from '../app/worker.js';
import { type LocalSettings, untilSignal } from './foreground.js';

export function workerCommand(settings: LocalSettings): Promise<void> {
  return untilSignal(settings, openWorker, ({ url }) => {
    const probes = url ? ` Its probes are at ${url}` : '';
    console.log(`The dockwps worker runs up to ${settings.concurrency} jobs at once.${probes}`);
  });
}
