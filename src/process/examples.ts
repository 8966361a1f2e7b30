import { dirname, resolve } from 'node:path';
import { stringOf } from '../common/json.js';
import { secretReference } from './container-schema.js';
import { type Description, type InputDescription, isComplex } from './description.js';

export interface ExampleValue {
  input: InputDescription;
  text?: string;
  /** In place of the text. */
  file?: string;
  /** Likewise: the name of one of the operator's secrets. */
  secret?: string;
}

/** An example's values, one by one. */
export function exampleValues(definition: Description, name: string): ExampleValue[] {
  return definition.input.flatMap((input) => {
    const given = definition.examples[name]?.[input.title];
    const values = given === undefined ? [] : Array.isArray(given) && input.maxOccurs > 1 ? given : [given];
    return values.map((value): ExampleValue => {
      const secret = input.secret ? secretReference.safeParse(value).data?.secret : undefined;
      if (secret) return { input, secret };
      if (!isComplex(input.type) || typeof value === 'string') return { input, text: stringOf(value) };
      const isFile = typeof value?.file === 'string' && Object.keys(value).length === 1;
      return isFile
        ? { input, file: resolve(dirname(definition.file ?? ''), value.file) }
        : { input, text: JSON.stringify(value) };
    });
  });
}
