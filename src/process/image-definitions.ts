import { parseConfig } from '../common/config-file.js';
import { DataError } from '../common/errors.js';
import type { ContainerDefinition } from './definition.js';
import { exampleValues } from './examples.js';
import { type LoadReport, readDefinition } from './load.js';
import { POOL_DEFAULTS } from './pool-schema.js';

export const DEFINITION_LABEL = 'dockwps.definition';

const MOST_DEFINITIONS = 100;
const MOST_PRESTARTED = 2;
const MOST_RETRIES = 2;

/** The operator's limits, which an image's own definition cannot pass. */
export interface Ceilings {
  containerMemory: number;
  containerPids: number;
  timeout: number;
  maxOutput: number;
  concurrency: number;
  shareSecret: string[];
}

/** The definitions in an image's label: one, or an array. They run in that image, whatever they say. */
export function readImageDefinitions(image: string, label: string | undefined, ceilings: Ceilings): LoadReport[] {
  const file = `image ${image}`;
  try {
    if (!label) throw new DataError(`it has no label ${DEFINITION_LABEL}`);
    const all = [parseConfig(label)].flat();
    if (all.length > MOST_DEFINITIONS) throw new DataError(`its label has more than ${MOST_DEFINITIONS} definitions`);
    return all.map((json) => confine(readDefinition({ ...(json as object), imageId: image }, file), ceilings));
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return [{ file, problems: [error.message], warnings: [] }];
  }
}

/** Holds a definition that is not the operator's own to what the operator allows. `whose` is for the messages. */
export function confine(report: LoadReport<ContainerDefinition>, ceilings: Ceilings, whose = 'an image'): LoadReport {
  const { definition, warnings, problems } = report;
  if (!definition) return report;
  const { implementation } = definition;
  const lower = <T extends object>(prefix: string, values: T, most: { [Key in keyof T]?: number }): void => {
    for (const [key, ceiling] of Object.entries(most) as [keyof T & string, number][]) {
      if (!((values[key] as number) > ceiling)) continue;
      warnings.push(`${prefix}${key}: lowered to ${ceiling}, the most that ${whose} may ask for`);
      Object.assign(values, { [key]: ceiling });
    }
  };
  const { containerMemory: memory, containerPids: pids, timeout, maxOutput: output } = ceilings;
  const size = Math.max(MOST_PRESTARTED, ceilings.concurrency);
  lower('limits.', implementation.limits, { memory, pids, timeout, output, shm: memory });
  lower('pool.', implementation.pool, { size, prestart: MOST_PRESTARTED, bufferLimit: POOL_DEFAULTS.bufferLimit });
  lower('', definition, { retries: MOST_RETRIES });
  if (implementation.network) warnings.push('network: ignored, since an image cannot grant itself one');
  implementation.network = false;
  if (implementation.capabilities?.length)
    warnings.push('capabilities: ignored, since an image cannot grant itself any');
  implementation.capabilities = undefined;
  for (const [target, source] of Object.entries(implementation.mounts ?? {})) {
    if ('path' in source)
      problems.push(`mounts.${target}: expected {"dataset": "NAME"}, since ${whose} cannot name a path`);
  }
  for (const [variable, value] of Object.entries(implementation.environment)) {
    if (typeof value === 'string' || ceilings.shareSecret.includes(value.secret)) continue;
    problems.push(`environment.${variable}: ${whose} gets the secret "${value.secret}" only with --share-secret`);
  }
  // These would have the server read its own files, or fetch a URL, because an image says so.
  for (const name of Object.keys(definition.examples)) {
    if (!exampleValues(definition, name).some(({ file, secret }) => file ?? secret)) continue;
    warnings.push(`examples.${name}: left out, since ${whose}'s example cannot name a file or a secret`);
    delete definition.examples[name];
  }
  for (const { title } of [...definition.input, ...definition.output].filter(({ schema }) => schema)) {
    problems.push(`the schema of "${title}" is not allowed in ${whose}; put the definition in a file`);
  }
  for (const { title } of definition.output.filter(({ style }) => style))
    problems.push(`the style of "${title}" is not allowed in ${whose}; put the definition in a file`);
  return problems.length ? { ...report, definition: undefined } : report;
}
