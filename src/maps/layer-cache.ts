import { Scratch } from '../blob/scratch.js';
import { unlessAborted } from '../common/promises.js';
import type { ResultLayer } from '../execution/request.js';
import type { PreparedLayer } from './prepare.js';

const SWEEP_MS = 5000;
const IDLE_MS = 3_600_000;
const MOST_LAYERS = 200;

interface Entry {
  jobId: string;
  layer: Promise<PreparedLayer>;
  scratch: Scratch;
  stop: AbortController;
  bytes: number;
  users: number;
  lastUsed: number;
}

interface Dependencies {
  scratchRoot: string;
  mostBytes: number;
  /** Its data must be in `scratch`. */
  prepare(layer: ResultLayer, scratch: Scratch, signal: AbortSignal): Promise<PreparedLayer>;
  hasResults(jobId: string): Promise<boolean>;
}

/** The layers that this node has prepared. One that has gone is prepared again from its job's result. */
export class LayerCache {
  /** The least recently used first. */
  private readonly entries = new Map<string, Entry>();
  private timer?: NodeJS.Timeout;

  constructor(private readonly dependencies: Dependencies) {}

  /** A preparation goes on if `signal` fires, since a client that gave up mostly comes again. */
  async use<T>(layer: ResultLayer, signal: AbortSignal, work: (prepared: PreparedLayer) => Promise<T>): Promise<T> {
    const entry = this.entries.get(layer.key) ?? this.newEntry(layer);
    this.entries.delete(layer.key);
    this.entries.set(layer.key, entry);
    entry.users++;
    try {
      return await work(await unlessAborted(entry.layer, signal));
    } finally {
      entry.users--;
      entry.lastUsed = Date.now();
      this.makeRoom();
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.entries].map(([key, entry]) => this.remove(key, entry)));
  }

  private newEntry(source: ResultLayer): Entry {
    const [scratch, stop] = [new Scratch(this.dependencies.scratchRoot), new AbortController()];
    const layer = this.dependencies.prepare(source, scratch, stop.signal);
    const entry = { jobId: source.jobId, layer, scratch, stop, bytes: 0, users: 0, lastUsed: Date.now() };
    layer.then(
      ({ data }) => Object.assign(entry, { bytes: data.size }),
      () => this.remove(source.key, entry),
    );
    this.timer ??= setInterval(() => void this.sweep(), SWEEP_MS).unref();
    return entry;
  }

  /** The newest stays, however large it is. */
  private makeRoom(): void {
    let bytes = [...this.entries.values()].reduce((sum, entry) => sum + entry.bytes, 0);
    for (const [key, entry] of [...this.entries].slice(0, -1)) {
      if (bytes <= this.dependencies.mostBytes && this.entries.size <= MOST_LAYERS) return;
      if (entry.users || !entry.bytes) continue;
      bytes -= entry.bytes;
      void this.remove(key, entry);
    }
  }

  private async sweep(): Promise<void> {
    for (const [key, entry] of [...this.entries]) {
      const isIdle = Date.now() - entry.lastUsed > IDLE_MS;
      const isNeeded = !isIdle && (await this.dependencies.hasResults(entry.jobId).catch(() => true));
      if (!isNeeded && !entry.users) await this.remove(key, entry);
    }
  }

  private async remove(key: string, entry: Entry): Promise<void> {
    if (this.entries.get(key) !== entry) return;
    this.entries.delete(key);
    if (this.entries.size === 0) this.timer = void clearInterval(this.timer);
    entry.stop.abort();
    await entry.layer.catch(() => {});
    await entry.scratch.dispose().catch(() => {});
  }
}
