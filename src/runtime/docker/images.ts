import type { Readable } from 'node:stream';
import { memoize } from '../../common/promises.js';
import { missingImage } from '../failures.js';
import type { Image } from '../pinned-plan.js';
import type { Engine } from './engine/engine.js';

/** Resolves image names. With `onChange`, it caches them until the engine reports an image event. */
export class Images {
  private readonly known = new Map<string, Promise<Image>>();
  private events?: Promise<Readable | undefined>;
  private watching = false;
  private closed = false;

  constructor(
    private readonly engine: Engine,
    private readonly onChange?: () => void,
  ) {}

  async resolve(reference: string): Promise<Image> {
    const inspect = async (): Promise<Image> =>
      (await this.engine.findImage(reference)) ?? Promise.reject(missingImage(reference));
    if (this.onChange && !this.watching && !this.closed) {
      this.events ??= this.watch();
      await this.events;
    }
    return this.watching ? memoize(this.known, reference, inspect) : inspect();
  }

  async close(): Promise<void> {
    this.closed = true;
    (await this.events)?.destroy();
  }

  private async watch(): Promise<Readable | undefined> {
    const lost = (): undefined => {
      this.events = undefined;
      this.watching = false;
      this.known.clear();
    };
    // The engine answers before it subscribes, so ask for the last second too.
    const options = { since: Date.now() / 1000 - 1, filters: { type: ['image' as const] } };
    const stream = await this.engine
      .callUntimed((docker) => docker.getEvents(options) as Promise<Readable>)
      .catch(lost);
    stream?.on('error', lost).on('close', lost);
    stream?.on('data', () => {
      this.known.clear();
      this.onChange?.();
    });
    this.watching = !!stream;
    return stream;
  }
}
