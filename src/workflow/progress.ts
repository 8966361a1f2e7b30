import type { Progress } from '../execution/context.js';

/** Adds up the progress of a graph's jobs. Each step counts alike. */
export class GraphProgress {
  private sum = 0;
  private ended = 0;
  private last = '';

  constructor(
    private readonly steps: number,
    private readonly onProgress?: (progress: Progress) => void,
  ) {
    this.report();
  }

  /** Gives the listener for a job that is `share` of its step. A job that starts again takes nothing back. */
  ofJob(share: number): (progress: Progress) => void {
    let reached = 0;
    return ({ percent = 0 }) => {
      if (percent <= reached) return;
      this.sum += (percent - reached) * share;
      reached = percent;
      if (percent < 100 || share < 1) this.report();
    };
  }

  stepEnded(): void {
    this.ended++;
    this.report();
  }

  private report(): void {
    const percent = Math.min(99, Math.floor(this.sum / this.steps + 1e-9));
    const message = `${this.ended} of ${this.steps} steps done`;
    if (this.last !== percent + message) this.onProgress?.({ percent, message });
    this.last = percent + message;
  }
}
