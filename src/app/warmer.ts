import { isChain } from '../chains/processes.js';
import { messageOf } from '../common/errors.js';
import { jsonOrNothing } from '../common/json.js';
import { withTimeout } from '../common/promises.js';
import { prepareSchemas } from '../execution/context.js';
import type { App } from './app.js';
import type { Stores } from './stores.js';

/** A client that has more described at once is listing them, and is not about to run them. */
const MOST_DESCRIBED = 3;
const ANNOUNCE_EVERY_MS = 5000;
/** Node forgets what it has compiled if that goes unused for long. */
const REHEARSE_EVERY_MS = 600_000;
const RECORD_EVERY_MS = 1000;
const LAST_RECORD_MS = 1000;

/** Starts the containers of processes that are likely to be run: those just described, and those in use before a restart. */
export class Warmer {
  /** Gets the server's own code ready. */
  rehearse?: () => Promise<void>;
  private rehearsedAt = 0;
  private rehearsal?: Promise<void>;
  /** Workers that have no name share one note. */
  private readonly noteKey: string;
  private readonly announced = new Map<string, number>();
  private recorded = '[]';
  private recording = Promise.resolve();
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly app: App,
    private readonly stores: Pick<Stores, 'store' | 'announcements'>,
  ) {
    this.noteKey = `in use ${app.settings.name ?? ''}`.trim();
    stores.announcements?.on('described', (title) => void this.warm(title));
  }

  async start(): Promise<void> {
    if (this.app.settings.concurrency === 0) return;
    this.recorded = (await this.stores.store.getNote(this.noteKey).catch(() => undefined)) ?? this.recorded;
    const titles = jsonOrNothing(this.recorded);
    for (const title of Array.isArray(titles) ? titles : []) await this.warm(String(title));
    if (!this.closed) this.timer = setInterval(() => void this.record(), RECORD_EVERY_MS).unref();
  }

  onDescribed(titles: string[]): void {
    const { announcements } = this.stores;
    for (const title of titles.length > MOST_DESCRIBED ? [] : titles) {
      if (!announcements) void this.warm(title);
      else if (Date.now() - (this.announced.get(title) ?? 0) > ANNOUNCE_EVERY_MS) {
        this.announced.set(title, Date.now());
        announcements.announceDescribed(title);
      }
    }
  }

  /** Call it while the pools still have their containers. */
  async close(): Promise<void> {
    this.closed = true;
    clearInterval(this.timer);
    if (this.timer) await withTimeout(LAST_RECORD_MS, this.record());
    this.timer = undefined;
    await this.rehearsal;
  }

  /** A process that cannot run says so when it is run. */
  private async warm(title: string, isStep = false): Promise<void> {
    const { catalogue, executor, jobs, validator, settings, log } = this.app;
    const definition = catalogue.list().find((each) => each.title === title);
    if (!definition || this.closed || settings.concurrency === 0 || !jobs.dispatcher.runsHere(definition)) return;
    for (const used of isChain(definition) && !isStep ? definition.implementation.uses.slice(0, settings.maxReady) : [])
      void this.warm(used, true);
    try {
      await executor.of(definition).anticipate?.(definition);
      this.rehearseAtTimes();
      await prepareSchemas(definition, validator);
    } catch (error) {
      log.debug('a process was not started ahead', { process: title, reason: messageOf(error) });
    }
  }

  private rehearseAtTimes(): void {
    const { log } = this.app;
    if (this.closed || Date.now() - this.rehearsedAt < REHEARSE_EVERY_MS) return;
    this.rehearsedAt = Date.now();
    this.rehearsal = this.rehearse?.().then(
      () => void log.debug('rehearsed an execution'),
      (error: unknown) => void log.debug('a rehearsal failed', { reason: messageOf(error) }),
    );
  }

  /** It is recorded as it changes, since a crash leaves no time for that. */
  private record(): Promise<void> {
    const { runtime, catalogue, log } = this.app;
    const inUse = runtime.status().filter(({ ready, busy, starting }) => ready + busy + starting > 0);
    const titles = inUse.map(({ process }) => process).filter((title) => catalogue.lookUp(title));
    const text = JSON.stringify(titles.sort());
    if (text === this.recorded) return this.recording;
    this.recorded = text;
    this.recording = this.recording
      .then(() => this.stores.store.setNote(this.noteKey, text))
      .then(
        () => void log.debug('recorded the processes in use', { processes: titles.join() }),
        (error: unknown) => void log.debug('the processes in use were not recorded', { error }),
      );
    return this.recording;
  }
}
