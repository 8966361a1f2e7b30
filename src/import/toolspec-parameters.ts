import { lookup } from 'mime-types';
import { quote } from '../common/errors.js';
import { extensionInUrl } from '../execution/file-names.js';
import type { Note } from '../formats/problems.js';
import type { Tree } from '../formats/xml-tree.js';
import type { DataType } from '../process/description.js';
import { placeholder } from '../process/words.js';
import { type Draft, type DraftInput, type DraftOutput, plainName } from './draft.js';
import { readSwitch, type SourceXml } from './source-xml.js';

const TYPES = new Map<string, DataType>([
  ['anyuri', 'file'],
  ['boolean', 'boolean'],
  ['datetime', 'datetime'],
  ...['string', 'string_restricted', 'string_restricted_list'].map((name) => [name, 'string'] as const),
  ...['int', 'integer', 'long', 'short'].map((name) => [name, 'int'] as const),
  ...['double', 'float', 'decimal'].map((name) => [name, 'double'] as const),
]);

/** What the toolwrapper's clients send for an optional file that they do not have. */
const NO_FILE = 'http://null';
const MOST_IN_OPEN_LIST = 1000;

export interface Operation {
  xml: SourceXml;
  command: string;
  draft: Draft;
  note: Note;
  /** What each of the command's own placeholders becomes. */
  mappings: Map<string, string>;
}

interface Common {
  title: string;
  abstract?: string;
  type: DataType;
  isList: boolean;
  optional?: true;
  /** Its name in the command, if it is there. */
  mapping?: string;
}

function readCommon(tree: Tree, { xml, command, mappings }: Operation): Common {
  const title = xml.name(tree);
  const written = xml.text(tree, 'Datatype') ?? (tree.name === 'parameter' ? 'string' : 'anyURI');
  const type = TYPES.get(written.replace(/^\w+:/, '').toLowerCase());
  if (!type)
    throw tree.problem(
      `the Datatype ${quote(written)} of "${title}" is unknown; expected xsd:anyURI, xsd:string, xsd:int or xsd:boolean`,
    );
  const required = readSwitch(xml.text(tree, 'Required') ?? xml.attribute(tree, 'required'), `Required of "${title}"`);
  const name = xml.text(tree, 'CliMapping') ?? title;
  const mapping = command.includes(placeholder(name)) ? name : undefined;
  if (mapping && mappings.has(mapping))
    throw tree.problem(`${placeholder(mapping)} is the CliMapping of two parameters`);
  if (mapping) mappings.set(mapping, placeholder(title));
  const abstract = (xml.text(tree, 'Documentation') ?? xml.text(tree, 'description'))?.replace(/\s+/g, ' ');
  const optional = required === false || undefined;
  return { title, abstract, type, isList: written.endsWith('_list'), optional, mapping };
}

export function readInput(tree: Tree, operation: Operation): void {
  const { xml, draft, note } = operation;
  const { title, abstract, type, isList, optional, mapping } = readCommon(tree, operation);
  const input: DraftInput = { title, abstract, useAs: mapping ? 'commandLineArgument' : 'none', type, optional };
  draft.input.push(input);
  if (!mapping) note(`the input "${title}" is not in the command: it is accepted, and the program does not get it`);
  if (title === 'evaluationId') note('evaluationId adds no folder to the URLs of results');

  const element = xml.first(tree, 'Default');
  const preset = element?.text || xml.text(tree, 'defaultValue') || xml.attribute(tree, 'default') || undefined;
  const replacement = xml.attribute(element, 'clireplacement');
  if (type === 'file') describeFile(input, operation, preset, mapping);
  else {
    input.default = preset;
    restrict(input, xml.first(tree, 'Restriction'), isList, xml);
    if (mapping) splitOptions(input, mapping, operation);
  }
  if (replacement === undefined) return;
  if (input.default !== undefined) note(`the clireplacement of "${title}" is never needed, since it has a default`);
  else Object.assign(input, { optional: true, whenAbsent: replacement });
}

function describeFile(input: DraftInput, operation: Operation, preset?: string, mapping?: string): void {
  const { title } = input;
  if (preset === NO_FILE) Object.assign(input, { optional: true, absentUrl: NO_FILE });
  else if (preset) operation.note(`"${title}" has no default: the sample ${preset} is not fetched`);
  // Data that is sent by value has no name, so the sample's extension is the best guess.
  input.extension = preset && extensionInUrl(preset);
  if (!mapping) return;
  if (title !== 'inputdir') {
    input.keepExtension = true;
    return;
  }
  Object.assign(input, { type: 'directory', extension: undefined });
  operation.note('a tree of URLs is not mirrored: inputdir is sent as a zip or a tar');
}

function restrict(input: DraftInput, restriction: Tree | undefined, isList: boolean, xml: SourceXml): void {
  const values = restriction ? [...new Set(xml.all(restriction, 'Value').map(({ text }) => text))] : [];
  if (values.length) input.allowed = values;
  const isMultiple = readSwitch(xml.attribute(restriction, 'multiple'), `multiple of "${input.title}"`) || isList;
  if (!isMultiple) return;
  input.maxOccurs = values.length || MOST_IN_OPEN_LIST;
  if (input.useAs === 'none') input.default = undefined;
  else Object.assign(input, { separator: ',', default: input.default?.replace(/\s*,\s*/g, ',') });
}

/** The toolwrapper cuts every value at spaces. That is kept only where the toolspec shows that it is meant. */
function splitOptions(input: DraftInput, mapping: string, { command, note }: Operation): void {
  if (input.type !== 'string') return;
  const { title, allowed } = input;
  const isOptions = /^(opts|options|params|args)$/i.test(mapping) || input.default?.startsWith('-');
  const hasSpaces = [input.default, ...(allowed ?? [])].some((value) => /\s/.test(value ?? ''));
  if (command.split(/\s+/).includes(placeholder(mapping)) && (isOptions || hasSpaces)) input.splitAtSpaces = true;
  else if (!allowed) note(`a value of "${title}" stays one argument, even with spaces in it`);
  if (isOptions && !allowed) note(`callers cannot pass options in "${title}" until you set allowLeadingDash`);
}

export function readOutput(tree: Tree, operation: Operation): void {
  const { xml, draft, note } = operation;
  const { title, abstract, type, optional, mapping } = readCommon(tree, operation);
  const extension = xml.text(tree, 'Extension')?.replace(/^\./, '');
  const addsExtension = readSwitch(xml.text(tree, 'AutoExtension'), `AutoExtension of "${title}"`);
  const name = plainName(title) + (extension ? `.${extension}` : '');
  const output: DraftOutput = { title, abstract, readFrom: 'file', type, optional, path: name };
  if (title === 'outputdir') {
    output.path = 'outputdir/';
    note(`outputdir is returned as one zip${extension ? `, so its Extension "${extension}" is not used` : ''}`);
  } else if (title === 'outputstream' && !mapping) {
    Object.assign(output, { readFrom: 'stdout', optional: undefined, path: undefined });
  } else if (!mapping) {
    note(`the output "${title}" is not in the command: it is returned only if the program writes ${name}`);
    output.optional = true;
  }
  if (addsExtension && extension && output.path === name) output.autoExtension = true;
  else if (addsExtension) note(`the AutoExtension of "${title}" has no file name to apply to`);
  if (type === 'file' && title !== 'outputdir') {
    const mimeType = lookup(extension ?? '') || '';
    Object.assign(output, {
      extension,
      mimeType: /^(application|audio|image|text|video)\//.test(mimeType) ? mimeType : undefined,
    });
  }
  output.fileName = publishedName(tree, title === 'outputdir' ? title : name, operation);
  draft.output.push(output);
}

function publishedName(tree: Tree, name: string, { xml, draft, note, mappings }: Operation): string | undefined {
  const prefixes = ['PrefixFromInput', 'OutfileId'].flatMap((key) => {
    const wanted = xml.text(tree, key);
    if (!wanted || wanted === 'false') return [];
    // Toolspecs name the input by its name or by its CliMapping, or just say "true".
    const input =
      draft.input.find(({ title }) => title === wanted) ??
      draft.input.find(
        ({ title, type }) => placeholder(title) === mappings.get(wanted) || (wanted === 'true' && type === 'file'),
      );
    if (!input) note(`line ${tree.line}: ${key} names no input, and is left out`);
    return input ? [placeholder(input.title)] : [];
  });
  const fixed = xml.text(tree, 'OutFileName');
  return prefixes.length ? [...prefixes, fixed ?? name].join('_') : fixed;
}
