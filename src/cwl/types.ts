import { shown } from './json.js';
import { type Field, shortName, type Type } from './model.js';
import { fieldOf, isFields, isFileValue, type Value } from './values.js';

const BITS = { int: 31n, long: 63n };
const NUMBERS = ['int', 'long', 'float', 'double'];
const MOST_SYMBOLS_SHOWN = 30;

export const NULL: Type = { kind: 'null' };
export const ANY: Type = { kind: 'Any' };

export function optionsOf(type: Type): Type[] {
  return type.kind === 'union' ? type.options.flatMap(optionsOf) : [type];
}

export function unionOf(options: Type[]): Type {
  return options.length === 1 ? (options[0] as Type) : { kind: 'union', options };
}

export function isOptional(type: Type): boolean {
  return optionsOf(type).some(({ kind }) => kind === 'null');
}

export function withoutNull(type: Type): Type {
  return unionOf(optionsOf(type).filter(({ kind }) => kind !== 'null'));
}

/** Whether a value of the type may hold a File or a Directory, `Any` aside. */
export function hasFiles(type: Type): boolean {
  return optionsOf(type).some((option) =>
    option.kind === 'array'
      ? hasFiles(option.items)
      : option.kind === 'record'
        ? option.fields.some((field) => hasFiles(field.type))
        : option.kind === 'File' || option.kind === 'Directory',
  );
}

/** Of a union, the first option that the value fits. */
export function typeFor(type: Type, value: Value): Type | undefined {
  return type.kind === 'union' ? optionsOf(type).find((option) => !misfit(option, value)) : type;
}

/** Why the value is not of the type, or nothing if it is. */
export function misfit(type: Type, value: Value): string | undefined {
  const wrong = (): string => `expected ${typeInWords(type)}, found ${shown(value)}`;
  if (type.kind === 'union') {
    const other = withoutNull(type);
    if (other.kind !== 'union' && value !== null) return misfit(other, value);
    return typeFor(type, value) ? undefined : wrong();
  }
  if (type.kind === 'array') {
    if (!Array.isArray(value)) return wrong();
    for (const [index, item] of value.entries()) {
      const reason = misfit(type.items, item);
      if (reason) return `item ${index + 1}: ${reason}`;
    }
    return undefined;
  }
  if (type.kind === 'record') {
    if (!isFields(value)) return wrong();
    for (const field of type.fields) {
      const reason = misfit(field.type, fieldOf(value, field.id) ?? field.default ?? null);
      if (reason) return `field "${field.id}": ${reason}`;
    }
    return undefined;
  }
  return fits(type, value) ? undefined : wrong();
}

function fits(type: Type, value: Value): boolean {
  switch (type.kind) {
    case 'null':
      return value === null;
    case 'Any':
      return value !== null;
    case 'int':
    case 'long':
      return (
        (typeof value === 'bigint' || Number.isInteger(value)) &&
        (value as number) >= -(2n ** BITS[type.kind]) &&
        (value as number) < 2n ** BITS[type.kind]
      );
    case 'float':
    case 'double':
      return typeof value === 'number' || typeof value === 'bigint';
    case 'File':
    case 'Directory':
      return isFileValue(value) && value.class === type.kind;
    case 'enum':
      return type.symbols.some((symbol) => value === symbol || value === (shortName(symbol) || symbol));
    default:
      return typeof value === type.kind;
  }
}

/** A symbol that is written as a URL or with its scope is used by its last part. "C#" has none, and stays. */
export function symbolAsUsed(symbol: string): string {
  return (/#|^\w+:\/\//.test(symbol) && shortName(symbol)) || symbol;
}

export function typeInWords(type: Type): string {
  switch (type.kind) {
    case 'union':
      return optionsOf(type).map(typeInWords).join(' or ') || 'nothing';
    case 'array':
      return type.items.kind === 'union'
        ? `an array of (${typeInWords(type.items)})`
        : `an array of ${typeInWords(type.items)}`;
    case 'record':
      return `a record with ${type.fields.map(({ id }) => id).join(', ') || 'no fields'}`;
    case 'enum':
      return `one of ${type.symbols.slice(0, MOST_SYMBOLS_SHOWN).map(symbolAsUsed).map(shown).join(', ')}`;
    default:
      return type.kind;
  }
}

/** Whether some value of `source` other than null fits `sink`. What only the value can show is checked when it is there. */
export function mayFit(source: Type, sink: Type): boolean {
  const sources = optionsOf(withoutNull(source));
  const sinks = optionsOf(sink);
  return sources.length === 0 || sources.some((one) => sinks.some((other) => overlap(one, other)));
}

function overlap(source: Type, sink: Type): boolean {
  if (source.kind === 'Any' || sink.kind === 'Any') return true;
  if (source.kind === 'array' && sink.kind === 'array') return mayFit(source.items, sink.items);
  if (source.kind === 'record' && sink.kind === 'record') {
    const given = new Map(source.fields.map(({ id, type }) => [id, type]));
    const isFed = ({ id, type }: Field): boolean =>
      isOptional(type) || (given.has(id) && mayFit(given.get(id) as Type, type));
    return sink.fields.every(isFed);
  }
  const family = ({ kind }: Type): string => (NUMBERS.includes(kind) ? 'number' : kind === 'enum' ? 'string' : kind);
  return family(source) === family(sink);
}
