import { join, resolve } from 'node:path';
import { comparePackage } from '../app/compare.js';
import { RESULTS } from '../compare/run-package.js';
import type { Progress } from '../execution/context.js';
import { commandOptions, interruptible, type LocalSettings } from './foreground.js';

const BAR_WIDTH = 30;

export function compareCommand(file: string, out: string, settings: LocalSettings): Promise<void> {
  const bar = new ProgressBar();
  return interruptible('Interrupted. The same command goes on from here.', async (signal) => {
    const run = { out: resolve(out), signal, onProgress: bar.show.bind(bar) };
    const { messages } = await comparePackage(file, run, settings, commandOptions(settings)).finally(() => bar.end());
    for (const { type, text } of messages) console.error(`${type}: ${text}`);
    console.log(join(out, RESULTS));
  });
}

/** Redraws one line on a terminal. Elsewhere it prints a line for each tenth. A reason to wait gets its own line. */
class ProgressBar {
  private tenth?: number;
  private waiting?: string;

  show({ percent = 0, message = '' }: Progress, waiting?: string): void {
    const filled = Math.round((percent / 99) * BAR_WIDTH);
    const line = `[${'#'.repeat(filled).padEnd(BAR_WIDTH, '.')}] ${message}`;
    const tenth = Math.floor(percent / 9.9);
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
    if (waiting && waiting !== this.waiting) console.error(waiting);
    if (process.stderr.isTTY) process.stderr.write(line);
    else if (tenth !== this.tenth) console.error(line);
    [this.tenth, this.waiting] = [tenth, waiting];
  }

  end(): void {
    if (process.stderr.isTTY && this.tenth !== undefined) process.stderr.write('\n');
  }
}
