import { DataError, DataTooLarge } from '../common/errors.js';
import { InputError } from '../execution/input-errors.js';
import { expanded } from './document/node.js';
import { addSecondaryFiles, filesByField, listingDepth, loadContents, searchAtSource } from './fields.js';
import type { Access } from './files/store.js';
import type { Process, Type } from './model.js';
import type { Run } from './run.js';
import { misfit, symbolAsUsed, typeFor } from './types.js';
import { type Fields, fieldOf, type Value } from './values.js';

/**
 * The input object of a process: defaults applied, types and formats checked, and files with what their fields ask for.
 * With `isFirst`, the values come from outside, so their secondary files are looked for. A step's must have them already.
 */
export async function prepareInputs(process: Process, given: Fields, run: Run, isFirst: boolean): Promise<Fields> {
  const { store, evaluator, ontologies, execution } = run;
  const values: [string, Value][] = [];
  const accesses = new Map<string, Access>();
  for (const field of process.inputs) {
    const { id, type } = field;
    const own = fieldOf(given, id);
    const access = { input: id, isTrusted: own === null || (isFirst && run.isUsersOwn) };
    await blaming(id, async () => {
      const value = own ?? field.default ?? null;
      const reason = misfit(type, value);
      if (reason && value === null) throw new InputError('missingParameter', id, 'is required.');
      if (reason) throw new DataError(reason);
      const adopted = await store.adopt(completed(type, value), access);
      for (const [file, inner] of filesByField(field, adopted)) {
        if (inner.loadContents) await loadContents(file, process, run);
        store.list(file, listingDepth(inner, process));
      }
      values.push([id, adopted]);
    });
    accesses.set(id, access);
  }

  const inputs = Object.fromEntries(values);
  const context = { requirements: process.requirements, inputs };
  for (const field of process.inputs)
    await blaming(field.id, async () => {
      for (const [file, inner] of filesByField(field, fieldOf(inputs, field.id))) {
        await addSecondaryFiles(file, inner, context, run, searchAtSource(file, accesses.get(field.id) as Access, run));
        if (typeof file.format !== 'string') continue;
        file.format = expanded(file.format, process.namespaces);
        const allowed = (await evaluator.texts(inner.formats, context)).map((name) =>
          expanded(name, process.namespaces),
        );
        if (allowed.length) await ontologies.check(file.format, allowed, process, store, execution.signal);
      }
    });
  return inputs;
}

export async function blaming<T>(input: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    throw new InputError(
      error instanceof DataTooLarge ? 'sizeExceeded' : 'invalidParameter',
      input,
      `is invalid: ${error.message}.`,
    );
  }
}

/** A record's absent fields become null, so that a reference finds them. */
function completed(type: Type, value: Value): Value {
  const own = typeFor(type, value);
  if (own?.kind === 'array') return (value as Value[]).map((item) => completed(own.items, item));
  if (own?.kind === 'enum') return symbolAsUsed(value as string);
  if (own?.kind !== 'record') return value;
  const fields = own.fields.map(({ id, type: inner, default: preset }) => [
    id,
    completed(inner, fieldOf(value as Fields, id) ?? preset ?? null),
  ]);
  return { ...(value as Fields), ...Object.fromEntries(fields) };
}
