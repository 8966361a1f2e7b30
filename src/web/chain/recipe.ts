import {
  type Execution,
  isComplex,
  isObject,
  isSecret,
  type Literal,
  type OutputChoice,
  type Parameter,
  type Process,
} from '../api/types.js';
import { type Draft, filledEntries, mapValues } from '../form/draft.js';
import { toExecution } from '../form/execution.js';
import { jobOfLink, type Source } from './source.js';

/** A longer text is data, and no default. */
const LONGEST_DEFAULT = 4096;

export interface Nested extends Partial<Execution> {
  process: string;
}

/** What is known of one value of an input. Of a secret and of the user's own data, nothing is. */
export interface Given {
  source?: Source;
  literal?: Literal;
  /** A link that looks like one to a result. */
  href?: string;
  nested?: Nested;
}

/** How a job was made: its request without the data. */
export interface Recipe {
  inputs: Record<string, Given[]>;
  formats: Record<string, OutputChoice['format']>;
}

function givenOf(value: unknown, parameter: Parameter): Given {
  if (typeof value !== 'object') {
    const isDefault = !isComplex(parameter) && parameter['x-dockwps'].type !== 'bbox';
    return isDefault && String(value).length <= LONGEST_DEFAULT ? { literal: value as Literal } : {};
  }
  if (!isObject(value)) return {};
  if (typeof value.process === 'string') return { nested: value as unknown as Nested };
  return typeof value.href === 'string' && jobOfLink(value.href) ? { href: value.href } : {};
}

export function recipeOfRequest(process: Process, { inputs = {}, outputs = {} }: Partial<Execution>): Recipe {
  return {
    inputs: mapValues(process.inputs, (parameter, id) =>
      isSecret(parameter) || !Object.hasOwn(inputs, id)
        ? []
        : [inputs[id]].flat().map((value) => givenOf(value, parameter)),
    ),
    formats: mapValues(outputs, ({ format }) => format),
  };
}

export function recipeOfDraft(process: Process, draft: Draft): Recipe {
  const { inputs, formats } = recipeOfRequest(process, toExecution(process, draft));
  const sourced = mapValues(inputs, (all, id) => {
    const entries = filledEntries(draft, id);
    return all.map((given, index) => ({ ...given, source: entries[index]?.source }));
  });
  return { inputs: sourced, formats };
}

/** Marks the values of a refilled form that were results. */
export function withSources(entries: Draft['entries'], { inputs }: Recipe): Draft['entries'] {
  return mapValues(entries, (all, id) =>
    all.map((entry, index) => ({ ...entry, source: inputs[id]?.[index]?.source })),
  );
}

export const isChained = ({ inputs }: Recipe): boolean =>
  Object.values(inputs).some((all) => all.some(({ source, nested }) => source ?? nested));
