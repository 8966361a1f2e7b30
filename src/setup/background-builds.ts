import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { Engine } from '../runtime/docker/engine/engine.js';
import { type BuildOptions, type ImageBuild, outdatedImages } from './shipped-images.js';

/** Builds the shipped images that are missing or out of date, one after another, behind a server that is running. */
export class BackgroundBuilds {
  private readonly stop = new AbortController();
  private builds: ImageBuild[] = [];
  private done = 0;
  private running?: Promise<void>;

  constructor(private readonly log: Logger) {}

  /** Before the server takes requests, so that none runs in an image that is about to be replaced. */
  async plan(options: Pick<BuildOptions, 'root'> = {}): Promise<void> {
    try {
      this.builds = await outdatedImages(new Engine(), [], options);
    } catch (error) {
      this.log.error('the shipped images cannot be built', { reason: messageOf(error) });
    }
  }

  start(onBuilt: (tag: string) => void): void {
    this.running ??= this.buildAll(onBuilt);
  }

  /** How far the image's build is, or nothing if it is not being built. */
  progressOf(image: string): string | undefined {
    if (this.done === this.builds.length) return undefined;
    const before = this.builds.findIndex(({ tag }) => tag === image || tag === `${image}:latest`) - this.done;
    if (before < 0) return undefined;
    return before === 0 ? 'now' : `after ${before} ${before === 1 ? 'other' : 'others'}`;
  }

  async close(): Promise<void> {
    this.stop.abort();
    await this.running;
  }

  private async buildAll(onBuilt: (tag: string) => void): Promise<void> {
    const { log, builds } = this;
    const { signal } = this.stop;
    for (const { tag, build } of builds) {
      const began = Date.now();
      const facts = { image: tag, progress: `${this.done + 1} of ${builds.length}` };
      log.info('building an image', facts);
      const failure = await build(signal).then(() => undefined, messageOf);
      if (signal.aborted) return;
      this.done++;
      if (failure !== undefined) log.error('an image could not be built', { ...facts, reason: failure });
      else {
        log.info('built an image', { ...facts, seconds: Math.round((Date.now() - began) / 1000) });
        onBuilt(tag);
      }
    }
  }
}
