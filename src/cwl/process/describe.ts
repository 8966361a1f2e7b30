import { isDeepStrictEqual } from 'node:util';
import { DataError, quote } from '../../common/errors.js';
import { type InputDescription, isLiteral, type OutputDescription, type Parameter } from '../../process/description.js';
import { readLiteral } from '../../process/literal.js';
import { identifier } from '../../process/schema-parts.js';
import { textOf } from '../json.js';
import type { Field, Type } from '../model.js';
import { hasFiles, isOptional, misfit, optionsOf, symbolAsUsed, withoutNull } from '../types.js';
import { fieldOf, isFields, type Value } from '../values.js';
import { eoapTypeOf, isPassword } from './eoap.js';
import { mediaTypesOf } from './media-types.js';

const PLAIN: Record<string, string> = {
  boolean: 'boolean',
  int: 'int',
  long: 'int',
  float: 'double',
  double: 'double',
  string: 'string',
  enum: 'string',
  File: 'file',
  Directory: 'directory',
};

/** How an input's values come: each as an `item`, and several if it `isList`. With no `item`, there is one, as JSON. */
export function formOf(type: Type): { item?: Type; isList: boolean } {
  const options = optionsOf(withoutNull(type));
  const lists = options.flatMap((option) => (option.kind === 'array' ? option.items : []));
  const [item, ...others] = [...lists, ...options.filter(({ kind }) => kind !== 'array')];
  // "File or a list of them" is a list too.
  const isAlike = item && others.every((other) => isDeepStrictEqual(other, item));
  return isAlike && dataTypeOf(item) ? { item, isList: lists.length > 0 } : { isList: false };
}

export function dataTypeOf(type: Type): string | undefined {
  return eoapTypeOf(type) ?? PLAIN[type.kind];
}

export function titleOf({ id, place }: Pick<Field, 'id' | 'place'>): string {
  const { data } = identifier.safeParse(id);
  if (data === undefined)
    throw new DataError(`${place}: expected a name of letters, digits and "_.-: ", found ${quote(id)}`);
  return data;
}

function parameterOf(field: Field, item: Type | undefined): Parameter {
  const type = (item && dataTypeOf(item)) ?? 'json';
  const mimeTypes = type === 'file' ? mediaTypesOf(field) : [];
  return {
    ...{ title: titleOf(field), label: field.label, abstract: field.doc, type, optional: isOptional(field.type) },
    allowed: item?.kind === 'enum' ? [...new Set(item.symbols.map(symbolAsUsed))] : undefined,
    mimeType: mimeTypes[0],
    mimeTypes: mimeTypes.length > 1 ? mimeTypes : undefined,
    stac: item?.kind === 'Directory' || undefined,
  };
}

export function describeInput(field: Field, isSecret: boolean, maxOccurs: number): InputDescription {
  const { item, isList } = formOf(field.type);
  const parameter = parameterOf(field, item);
  const reason = field.default !== undefined && misfit(field.type, field.default);
  if (reason) throw new DataError(`${field.place}: its default is invalid: ${reason}`);
  const secret = isSecret || (!!item && isPassword(item));
  if (secret && parameter.type !== 'string')
    throw new DataError(`${field.place}: expected a string, since it is secret`);
  const shown =
    field.default === undefined || secret ? [] : [field.default].flat().map((value) => defaultText(parameter, value));
  const defaults = shown.includes(undefined) ? [] : (shown as string[]);
  return {
    ...parameter,
    optional: defaults.length !== 1 && (parameter.optional || field.default !== undefined),
    default: defaults.length === 1 ? defaults[0] : undefined,
    defaultList: defaults.length > 1 ? defaults : undefined,
    maxOccurs: isList ? maxOccurs : 1,
    secret: secret || undefined,
    // The tool sees the caller's own name for a file.
    ...(parameter.type === 'file' && { keepName: true }),
  };
}

/** Only a literal's default can be shown. Any other still holds. */
function defaultText(parameter: Parameter, value: Value): string | undefined {
  const text = textOf(isFields(value) ? fieldOf(value, 'value') : value);
  try {
    return isLiteral(parameter.type)
      ? readLiteral(parameter, parameter.allowed ? symbolAsUsed(text) : text)
      : undefined;
  } catch {
    return undefined;
  }
}

/** Several files, or a record with files, leave as one folder. Any other list or record is JSON. */
export function describeOutput(field: Field): OutputDescription {
  const type = withoutNull(field.type);
  const parameter = parameterOf(field, type);
  if (dataTypeOf(type)) return { ...parameter, ...(parameter.type === 'file' && { fileName: parameter.title }) };
  const isFolders = type.kind === 'array' && withoutNull(type.items).kind === 'Directory';
  const item = type.kind === 'array' ? (PLAIN[type.items.kind] ?? 'json') : undefined;
  const listOf = item === 'directory' || (item && field.secondaryFiles.length) ? 'json' : item;
  return hasFiles(type)
    ? { ...parameter, listOf, type: 'directory', stac: isFolders || undefined }
    : { ...parameter, listOf, optional: parameter.optional || type.kind === 'Any' };
}
