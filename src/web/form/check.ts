import { spelledOut } from '../../formats/literals.js';
import { faultOf } from '../api/http.js';
import { isSecret, type Parameter, type Process } from '../api/types.js';
import { sentence } from '../ui/words.js';
import { type Draft, type Entry, filledEntries } from './draft.js';
import { INCOMPLETE, isNumeric } from './literals.js';

export function rangeText({ schema: { minimum, maximum } }: Parameter): string | undefined {
  if (minimum === undefined) return maximum === undefined ? undefined : `at most ${maximum}`;
  return maximum === undefined ? `at least ${minimum}` : `from ${minimum} to ${maximum}`;
}

function refusalOf(type: string, text: string): string | undefined {
  try {
    spelledOut(type, text);
    return undefined;
  } catch (error) {
    return sentence(faultOf(error).detail);
  }
}

export function checkEntry(entry: Entry, parameter: Parameter): string | undefined {
  if (entry.indirect) return undefined;
  if (entry.kind === 'box') {
    if (!entry.edges.every((edge) => edge.trim())) return 'Enter a number for each of the four edges.';
    return entry.edges.map((edge) => refusalOf('double', edge)).find(Boolean);
  }
  if (entry.kind === 'link')
    return /^(https?|s3):\/\//i.test(entry.href.trim()) ? undefined : 'Enter an http, https or s3 URL.';
  if (entry.kind !== 'text') return undefined;
  const { type } = parameter['x-dockwps'];
  if (entry.text === INCOMPLETE && /date|time/.test(type)) return 'Fill in all of its parts, or clear it.';
  const refusal = refusalOf(type, entry.text);
  // The reason quotes the value.
  if (refusal && isSecret(parameter)) return 'Enter a whole number.';
  if (refusal || !isNumeric(type)) return refusal;
  const number = Number(spelledOut(type, entry.text));
  const { minimum = -Infinity, maximum = Infinity } = parameter.schema;
  return number < minimum || number > maximum ? `It must be ${rangeText(parameter)}.` : undefined;
}

/** What can be told before an upload, by input. The server checks the rest. */
export function checkDraft(process: Process, draft: Draft): Map<string, string> {
  const errors = new Map<string, string>();
  for (const [id, parameter] of Object.entries(process.inputs)) {
    const entries = filledEntries(draft, id);
    const error =
      entries.length < (parameter.minOccurs ?? 1)
        ? 'This input is required.'
        : entries.map((entry) => checkEntry(entry, parameter)).find(Boolean);
    if (error) errors.set(id, error);
  }
  return errors;
}
