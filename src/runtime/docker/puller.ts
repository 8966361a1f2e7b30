import { errorCode, messageOf, ServiceError, Unavailable } from '../../common/errors.js';
import { memoize } from '../../common/promises.js';
import { forPlatform, type Image } from '../pinned-plan.js';
import type { RuntimeOptions } from '../runtime.js';
import type { Engine } from './engine/engine.js';
import { pullImage } from './engine/image-builder.js';
import type { Images } from './images.js';

/** For this long a failed pull's error is repeated, so that callers cannot make us hammer a registry. */
const FAILURE_KEPT_MS = 30_000;
/** The shipped images are built locally, so a registry's would be someone else's. An image id cannot be pulled. */
const NEVER_PULLED = /^((docker\.io\/)?dockwps\/|(sha256:)?[\da-f]{12,64}$)/;

/** Pulls images as the policy says, each once however many callers wait for it. */
export class Puller {
  private readonly pulls = new Map<string, Promise<void>>();
  private readonly refreshed = new Map<string, Promise<void>>();

  constructor(
    private readonly engine: Engine,
    private readonly images: Images,
    private readonly options: RuntimeOptions,
  ) {}

  /** With a `platform`, an image for another one counts as missing. */
  async ensure(reference: string, platform?: string): Promise<Image> {
    const { pull: policy, log } = this.options;
    const resolve = (): Promise<Image> =>
      this.images.resolve(reference).then((image) => forPlatform(image, reference, platform));
    if (policy === 'never' || NEVER_PULLED.test(reference)) return resolve();
    // Once in the life of this process. If the registry is down, the engine's copy is used.
    const refresh = (): Promise<void> =>
      this.pull(reference, platform).catch((error) => void log.warn(messageOf(error)));
    if (policy === 'always') await memoize(this.refreshed, reference, refresh);
    return resolve().catch(async (error: unknown) => {
      if (errorCode(error) !== 'processUnavailable') throw error;
      if (!(error instanceof Unavailable)) await this.pull(reference, platform);
      // Once only: a registry may have no other image, or two processes may want one name for different platforms.
      else await memoize(this.refreshed, `${reference} ${platform}`, refresh);
      return resolve();
    });
  }

  private pull(reference: string, platform?: string): Promise<void> {
    const known = this.pulls.get(reference);
    if (known) return known;
    this.options.log.info('pulling an image', { image: reference });
    const pull = pullImage(this.engine, reference, platform).then(
      () => void this.pulls.delete(reference),
      (error: unknown) => {
        setTimeout(() => this.pulls.delete(reference), FAILURE_KEPT_MS).unref();
        const message = `The image ${reference} could not be pulled: ${messageOf(error)}. Build it, or check its name and "docker login".`;
        throw new ServiceError('processUnavailable', message);
      },
    );
    this.pulls.set(reference, pull);
    return pull;
  }
}
