import type { Progress } from '../execution/context.js';

const INTERVAL_MS = 200;

/** Passes on the latest progress, at most once per interval, however fast a program reports. */
export class ProgressWriter {
  private latest: Progress = {};
  private changed = false;
  private timer?: NodeJS.Timeout;

  constructor(private readonly write: (progress: Progress) => void) {}

  readonly report = (progress: Progress): void => {
    this.latest = { ...this.latest, ...progress };
    this.changed = true;
    if (!this.timer) this.flush();
  };

  stop(): void {
    clearTimeout(this.timer);
  }

  private flush(): void {
    this.timer = this.changed ? setTimeout(() => this.flush(), INTERVAL_MS) : undefined;
    if (this.changed) this.write(this.latest);
    this.changed = false;
  }
}
