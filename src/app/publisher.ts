import { ImageBuilding, inFull, messageOf } from '../common/errors.js';
import { prepareSchemas } from '../execution/context.js';
import type { Change } from '../process/catalogue.js';
import { type Definition, isContainer } from '../process/definition.js';
import type { App } from './app.js';

/** Follows the changes of the catalogue's sources, and gets each process ready. It polls: mounts often send no events. */
export class Publisher {
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(private readonly app: App) {}

  start(): void {
    this.app.catalogue.onChange = (change) => this.follow(change);
    void this.prepare(this.app.catalogue.list());
    this.checkLater();
  }

  onImageBuilt(tag: string): void {
    const usesIt = (each: Definition): boolean => isContainer(each) && tag.startsWith(each.implementation.imageId);
    void this.prepare(this.app.catalogue.list().filter(usesIt));
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
  }

  private checkLater(): void {
    const { log, settings } = this.app;
    if (this.closed || settings.reload === 0) return;
    const check = (): Promise<unknown> =>
      this.app.catalogue
        .reload()
        .catch((error) => log.warn('the definitions could not be read', { reason: messageOf(error) }));
    this.timer = setTimeout(() => void check().then(() => this.checkLater()), settings.reload * 1000).unref();
  }

  private follow({ added, gone }: Change): void {
    const { catalogue, executor, log } = this.app;
    for (const definition of gone) {
      executor.of(definition).forget?.(definition);
      if (!catalogue.lookUp(definition.title)) log.info('process withdrawn', { process: definition.title });
    }
    for (const { title } of added) log.info('process published', { process: title });
    if (added.length) void this.prepare(added);
  }

  /** Warms the eager pools, and tells the operator now what a caller would be told later. */
  private async prepare(definitions: readonly Definition[]): Promise<void> {
    const { catalogue, executor, jobs, runtime, validator, settings, log } = this.app;
    if (settings.concurrency === 0) return;
    try {
      const engine = await runtime.checkReady();
      if (definitions === catalogue.list()) log.info(engine.runner ? 'using Slurm' : 'using the Docker engine', engine);
    } catch (error) {
      return void log.error(messageOf(error));
    }
    for (const definition of definitions.filter((each) => jobs.dispatcher.runsHere(each))) {
      if (this.closed || !catalogue.list().includes(definition)) continue;
      const implementer = executor.of(definition);
      await implementer
        .imageOf(definition)
        .then(() => implementer.warm?.(definition))
        .then(() => prepareSchemas(definition, validator))
        .catch(
          (error: unknown) =>
            this.closed || error instanceof ImageBuilding || log.warn(inFull(error), { process: definition.title }),
        );
    }
  }
}
