import { type Context, type Evaluator, faultAt } from '../expressions/evaluator.js';
import { byName } from '../files/entries.js';
import { shown, textOf } from '../json.js';
import type { Binding, CommandLineTool, Type } from '../model.js';
import { ANY, typeFor } from '../types.js';
import { type Fields, fieldOf, isFields, isFileValue, type Value } from '../values.js';

const PLAIN: Binding = { separate: true, shellQuote: true };

type SortKey = (number | string)[];
type Word = { text: string; isQuoted: boolean };

/** The tool's arguments in their order. With ShellCommandRequirement, that is one line for a shell. */
export async function commandLine(tool: CommandLineTool, context: Context, evaluator: Evaluator): Promise<string[]> {
  const bound: [SortKey, Word[]][] = [];

  /** Gives the sort key under which the value's own parts follow. */
  const add = async (binding: Binding, self: Value, lead: SortKey, name: string | number): Promise<SortKey> => {
    const position = binding.position ? ((await evaluator.value(binding.position, context, self)) ?? 0) : 0;
    if (binding.position && !Number.isInteger(position))
      throw faultAt(binding.position, `expected an integer, found ${shown(position)}`);
    const key = [...lead, position as number, name];
    const value = binding.valueFrom ? await evaluator.value(binding.valueFrom, context, self) : self;
    bound.push([key, wordsOf(binding, value).map((text) => ({ text, isQuoted: binding.shellQuote }))]);
    return key;
  };
  const bind = async (
    type: Type,
    binding: Binding | undefined,
    value: Value,
    lead: SortKey,
    name: string,
  ): Promise<void> => {
    if (value === null) return;
    const key = binding ? await add(binding, value, lead, name) : lead;
    const own = typeFor(type, value) ?? ANY;
    if (binding?.valueFrom) return;
    if (Array.isArray(value)) {
      const [items, ofItems] = own.kind === 'array' ? [own.items, own.binding] : [ANY];
      const each = ofItems ?? (binding && binding.itemSeparator === undefined ? PLAIN : undefined);
      for (const [index, item] of value.entries()) await bind(items, each, item, [...key, index], name);
    } else if (own.kind === 'enum' || own.kind === 'record') {
      const inner = own.binding ? await add(own.binding, value, key, name) : key;
      for (const field of own.kind === 'record' && !own.binding?.valueFrom ? own.fields : [])
        await bind(field.type, field.binding, fieldOf(value as Fields, field.id), inner, field.id);
    }
  };
  for (const [index, binding] of tool.arguments.entries()) await add(binding, null, [], index);
  for (const { id, type, binding } of tool.inputs) await bind(type, binding, fieldOf(context.inputs, id), [], id);

  bound.sort(([one], [other]) => compareKeys(one, other));
  const words = [...tool.baseCommand.map((text) => ({ text, isQuoted: true })), ...bound.flatMap(([, each]) => each)];
  if (!tool.requirements.ShellCommandRequirement || words.length === 0) return words.map(({ text }) => text);
  return ['/bin/sh', '-c', words.map(({ text, isQuoted }) => (isQuoted ? quoted(text) : text)).join(' ')];
}

/** An array's items and a record's fields are bound by themselves, unless an expression has made them. */
function wordsOf(binding: Binding, value: Value): string[] {
  const { prefix, separate, itemSeparator, valueFrom } = binding;
  const flag = prefix ? [prefix] : [];
  const withPrefix = (text: string): string[] => (separate ? [...flag, text] : [(prefix ?? '') + text]);
  if (value === null || value === false) return [];
  if (!Array.isArray(value))
    return value === true || (isFields(value) && !isFileValue(value)) ? flag : withPrefix(wordOf(value));
  if (value.length === 0) return [];
  if (itemSeparator !== undefined) return withPrefix(value.map(wordOf).join(itemSeparator));
  return valueFrom ? [...flag, ...value.flatMap((item) => wordsOf({ ...PLAIN, valueFrom }, item))] : flag;
}

function wordOf(value: Value): string {
  return isFileValue(value) && typeof value.path === 'string' ? value.path : textOf(value);
}

/** Numbers come before names, and a key before those that go on from it. */
function compareKeys(one: SortKey, other: SortKey): number {
  for (const [index, mine] of one.entries()) {
    const theirs = other[index];
    if (theirs === undefined) break;
    if (typeof mine !== typeof theirs) return typeof mine === 'number' ? -1 : 1;
    if (mine !== theirs)
      return typeof mine === 'number' ? mine - (theirs as number) : byName([mine, 0], [theirs as string, 0]);
  }
  return one.length - other.length;
}

/** A word with "=" is quoted too, since a shell could take it for an assignment. */
function quoted(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'"'"'`)}'`;
}
