import { messageOf, ServiceError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { discover, type Published } from './discovery.js';

/** The least time between two fetches, whatever callers send. */
const COOL_DOWN_MS = 5000;
/** How long a key may work after the issuer has removed it. */
const FRESH_MS = 5 * 60_000;
/** The same while the issuer is down. */
const USABLE_MS = 60 * 60_000;

export function issuerUnavailable(): ServiceError {
  return new ServiceError(
    'serverBusy',
    "The token cannot be checked, since its issuer's keys cannot be fetched at present. Try again shortly.",
  );
}

/**
 * Keeps an issuer's keys current. jose's own remote key set has no cool-down after a failed fetch, and gives up its keys
 * when the issuer is down.
 */
export class IssuerKeys {
  /** Whether the last fetch failed. */
  isDown = false;
  private known?: Published;
  private fetchedAt = Number.NEGATIVE_INFINITY;
  private triedAt = Number.NEGATIVE_INFINITY;
  private fetching?: Promise<void>;
  private readonly closed = new AbortController();

  constructor(
    private readonly issuer: string,
    private readonly log: Logger,
  ) {}

  /** Throws `serverBusy` if there are none that may still be used. */
  async current(): Promise<Published> {
    if (this.age >= FRESH_MS) {
      const refreshed = this.refresh();
      // An issuer that hangs must not hold up every caller whose key is known.
      if (!this.isDown || this.age >= USABLE_MS) await refreshed;
    }
    if (!this.known || this.age >= USABLE_MS) throw issuerUnavailable();
    return this.known;
  }

  /** Does nothing during the cool-down, and never rejects. */
  async refresh(): Promise<void> {
    if (performance.now() - this.triedAt >= COOL_DOWN_MS)
      this.fetching ??= this.fetch().finally(() => {
        this.triedAt = performance.now();
        this.fetching = undefined;
      });
    await this.fetching;
  }

  close(): void {
    this.closed.abort();
  }

  private get age(): number {
    return performance.now() - this.fetchedAt;
  }

  private async fetch(): Promise<void> {
    const { issuer, log, closed } = this;
    try {
      const published = await discover(issuer, closed.signal);
      if (this.isDown || !this.known) log.info("the issuer's keys are loaded", { issuer });
      [this.known, this.fetchedAt, this.isDown] = [published, performance.now(), false];
    } catch (error) {
      this.isDown = true;
      if (!closed.signal.aborted) log.warn("the issuer's keys cannot be fetched", { reason: messageOf(error) });
    }
  }
}
