import type { Definition } from '../process/definition.js';
import { builtinImplementer } from './builtins.js';
import { type CheckedRequest, wantsMap } from './check-request.js';
import { ContainerImplementer, type ContainerServices } from './container/implementer.js';
import type { Execution, ExecutionContext, ExecutionServices } from './context.js';
import type { OutputValue } from './request.js';

/** Carries out the processes of one kind of implementation. */
export interface Implementer {
  run(request: CheckedRequest, execution: Execution): Promise<OutputValue[]>;
  /** Throws unless the process can run here. Gives the id of its image, or '' if it needs none. */
  imageOf(definition: Definition): Promise<string>;
  /** What its author should know of how it would run here. */
  warnings?(definition: Definition): Promise<string[]>;
  /** Starts what its definition wants ready before the first request. */
  warm?(definition: Definition): Promise<void>;
  /** Starts what a run would need, since one is likely to come. */
  anticipate?(definition: Definition): Promise<void>;
  /** Gives up what it holds for a definition that has changed or gone. */
  forget?(definition: Definition): void;
}

/** Takes a checked request to validated outputs. */
export class Executor {
  private readonly implementers: Record<Definition['implementation']['kind'], Implementer>;

  /** Workflows and CWL lie above this layer, so their implementers are handed in. */
  constructor(
    private readonly services: ExecutionServices & ContainerServices,
    others: Record<'chain' | 'remote' | 'cwl', Implementer>,
  ) {
    this.implementers = { container: new ContainerImplementer(services), builtin: builtinImplementer, ...others };
  }

  async execute(request: CheckedRequest, context: ExecutionContext): Promise<OutputValue[]> {
    const { validator, converter, fetcher, maps, limits } = this.services;
    const { definition } = request;
    // Before the program has spent its time.
    if (wantsMap(request)) await maps.imageId();
    return this.of(definition).run(request, { definition, validator, converter, fetcher, maps, limits, ...context });
  }

  of(definition: Definition): Implementer {
    return this.implementers[definition.implementation.kind];
  }
}
