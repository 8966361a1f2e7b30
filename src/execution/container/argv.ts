import { quote, ServiceError } from '../../common/errors.js';
import { type Limits, tooLarge } from '../../common/limits.js';
import { extensionFor } from '../../formats/media-types.js';
import {
  appendedInputs,
  type ContainerDefinition,
  type InputDefinition,
  isFreeText,
  pathForProgram,
} from '../../process/definition.js';
import { type InputDescription, isComplex, isInput, type Parameter } from '../../process/description.js';
import { factNamed } from '../../process/media-lists.js';
import { PLACEHOLDER, placeholder, placeholdersIn } from '../../process/words.js';
import { InputError } from '../input-errors.js';
import { REDACTED } from '../secrets/redactor.js';
import type { FileFacts } from '../simple-values.js';
import { inputPath } from './input-files.js';

/** Linux allows about 2 MiB for all arguments, their pointers and the environment together. */
const MOST_ARGV_BYTES = 1536 * 1024;

/** Each value is a literal or a box with its words, or something else: data that goes into a file. */
type Values = ReadonlyMap<InputDescription, object[]>;

/** The command with its placeholders filled, then the remaining arguments in declared order. */
export function buildArgv(definition: ContainerDefinition, values: Values, limits: Limits): string[] {
  const builder = new ArgvBuilder(definition, values, limits);
  const argv = [
    ...definition.implementation.command.flatMap((word) => builder.expand(word)),
    ...appendedInputs(definition).flatMap((input) => builder.wholeWords(input)),
  ];
  if (argv.reduce((bytes, word) => bytes + Buffer.byteLength(word) + 9, 0) > MOST_ARGV_BYTES) {
    throw new ServiceError(
      'sizeExceeded',
      'The arguments together are larger than the 1.5 MiB that a program can take.',
    );
  }
  return argv;
}

/** The same, with a mark in the place of each secret. */
export function shownArgv(definition: ContainerDefinition, values: Values, limits: Limits): string[] {
  const hide = (value: object): object => ('words' in value ? { words: [REDACTED] } : value);
  const shown = [...values].map(([input, list]) => [input, input.secret ? list.map(hide) : list] as const);
  return buildArgv(definition, new Map(shown), limits);
}

class ArgvBuilder {
  constructor(
    private readonly definition: ContainerDefinition,
    private readonly values: Values,
    private readonly limits: Limits,
  ) {}

  /** A word goes once for each value of its repeated input, and is dropped if one of its inputs is absent. */
  expand(word: string): string[] {
    const names = placeholdersIn(word);
    if (names.length === 0) return [word];
    const inputs = this.definition.input.filter(({ title }) => names.includes(title));
    if (inputs[0] && word === placeholder(inputs[0].title)) return this.wholeWords(inputs[0]);
    const lists = inputs.map((input) => this.wordsOf(input));
    if (lists.some((list) => list.length === 0)) return [];

    return Array.from({ length: Math.max(1, ...lists.map((list) => list.length)) }, (_, index) => {
      let atStart = true;
      let end = 0;
      const filled = word.replace(PLACEHOLDER, (written, name: string, offset: number) => {
        const at = inputs.findIndex(({ title }) => title === name);
        const text =
          (lists[at]?.[index] ?? lists[at]?.[0])?.join(',') ?? this.outputPath(name) ?? this.mediaFact(name) ?? written;
        atStart &&= offset === end;
        if (atStart && inputs[at]) refuseOption(inputs[at], text);
        atStart &&= text === '';
        end = offset + written.length;
        return text;
      });
      return this.checkLength(filled, inputs[0]?.title);
    });
  }

  wholeWords(input: InputDefinition): string[] {
    const flag = input.commandLineFlag ? [input.commandLineFlag] : [];
    return this.wordsOf(input).flatMap((words) => {
      if (input.type === 'boolean' && input.useAs !== 'file' && flag.length) return words[0] === 'true' ? flag : [];
      if (input.splitAtSpaces) return [...flag, ...splitAtSpaces(input, words[0] ?? '')];
      refuseOption(input, words[0] ?? '');
      return [...flag, ...words];
    });
  }

  private wordsOf(input: InputDefinition): string[][] {
    const lists = (this.values.get(input) ?? []).map((value, index) => {
      if (input.useAs === 'file' || (isComplex(input.type) && !input.asText))
        return [inputPath(this.definition, input, index, value)];
      // A literal that is still to be fetched is checked when the argv is built again.
      return 'words' in value ? (value.words as string[]) : ['?'];
    });
    if (lists.length === 0) return input.whenAbsent === undefined ? [] : [[input.whenAbsent]];
    if (!input.separator) return lists;
    return [[this.checkLength(lists.flat().join(input.separator), input.title)]];
  }

  private checkLength(word: string, title?: string): string {
    if (Buffer.byteLength(word) < this.limits.maxArgument) return word;
    throw tooLarge(`The argument that holds "${title}"`, this.limits, 'maxArgument', title);
  }

  private mediaFact(name: string): string | undefined {
    const { parameter, fact } = factNamed<Parameter>(name, [...this.definition.output, ...this.definition.input]) ?? {};
    const [value]: FileFacts[] = (parameter && isInput(parameter) && this.values.get(parameter)) || [];
    const mimeType = value?.mimeType ?? parameter?.mimeType;
    return mimeType && (fact === 'mimeType' ? mimeType : extensionFor(mimeType));
  }

  private outputPath(title: string): string | undefined {
    const output = this.definition.output.find((each) => each.title === title);
    return output && pathForProgram(output);
  }
}

function isFromDefinition(input: InputDefinition, text: string): boolean {
  return text === (input.defaultList?.join(input.separator) ?? input.default ?? input.whenAbsent);
}

function splitAtSpaces(input: InputDefinition, text: string): string[] {
  const words = text.split(/\s+/).filter(Boolean);
  if (!isFromDefinition(input, text)) for (const word of words) refuseOption(input, word);
  return words;
}

function refuseOption(input: InputDefinition, text: string): void {
  if (!text.startsWith('-') || !isFreeText(input) || input.allowLeadingDash || isFromDefinition(input, text)) return;
  const message =
    `is invalid: ${input.secret ? 'it' : quote(text)} starts with "-", so the program could take it for an option. ` +
    'The definition can permit this with allowLeadingDash.';
  throw new InputError('invalidParameter', input.title, message);
}
