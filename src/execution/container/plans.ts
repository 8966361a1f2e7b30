import type { ContainerDefinition } from '../../process/definition.js';
import type { ContainerPlan } from '../../runtime/invocation.js';
import { readSecret, type SecretSettings } from '../secrets/operator-secrets.js';
import { type DatasetSettings, resolveMount } from './mounts.js';
import { type ContainerDefaults, containerPlan } from './plan.js';

export type PlanSettings = ContainerDefaults & DatasetSettings & SecretSettings;

/**
 * The plan of each definition, with what the machine supplies: its mounts' folders and the operator's secrets. If one
 * of those is replaced there is a new plan, since containers that were started ahead would keep the old one.
 */
export class Plans {
  private readonly known = new WeakMap<ContainerDefinition, { plan: ContainerPlan; supplied: string }>();

  constructor(private readonly settings: PlanSettings) {}

  /** Throws if a folder or a secret is missing. */
  async current(definition: ContainerDefinition): Promise<ContainerPlan> {
    const last = this.known.get(definition);
    if (last?.supplied === NOTHING) return last.plan;
    const mounts = Object.entries(definition.implementation.mounts ?? {});
    const supplies = {
      mounts: await Promise.all(mounts.map((mount) => resolveMount(mount, definition.file, this.settings))),
      secretEnvironment: await this.secretsOf(definition),
    };
    const supplied = JSON.stringify(supplies);
    if (this.known.get(definition)?.supplied !== supplied)
      this.known.set(definition, { plan: { ...containerPlan(definition, this.settings), ...supplies }, supplied });
    return this.last(definition) as ContainerPlan;
  }

  last(definition: ContainerDefinition): ContainerPlan | undefined {
    return this.known.get(definition)?.plan;
  }

  private async secretsOf({ implementation }: ContainerDefinition): Promise<Record<string, string>> {
    const secrets: [variable: string, value: string][] = [];
    for (const [variable, value] of Object.entries(implementation.environment)) {
      if (typeof value !== 'string')
        secrets.push([variable, await readSecret(value.secret, `environment.${variable}`, this.settings)]);
    }
    return Object.fromEntries(secrets);
  }
}

const NOTHING = JSON.stringify({ mounts: [], secretEnvironment: {} });
