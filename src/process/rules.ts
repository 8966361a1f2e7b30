import { posix } from 'node:path';
import { DataError } from '../common/errors.js';
import { stringOf } from '../common/json.js';
import { PROGRAM_FORMATS } from '../formats/registry.js';
import { checkArgumentKeys, checkOutputNames } from './argument-rules.js';
import { boxToProgram, parseBoxText } from './bbox.js';
import { checkMounts, checkSecret } from './container-rules.js';
import { secretReference } from './container-schema.js';
import { type ContainerDefinition, type InputDefinition, isInCommand, type OutputDefinition } from './definition.js';
import {
  type DataType,
  defaultsOf,
  isComplex,
  isDirectory,
  isInput,
  isLiteral,
  isManyFiles,
  isRequired,
  LITERAL_TYPES,
  type Parameter,
} from './description.js';
import type { Findings } from './findings.js';
import { readLiteral } from './literal.js';
import { checkMediaList, factNamed } from './media-lists.js';
import { checkMethod } from './method.js';
import { fileSetOf, offersDefaultFormat, offersMap, ownFormat } from './offers.js';
import { checkPool } from './pool-rules.js';
import { scriptInjection } from './script-injection.js';
import { placeholdersIn } from './words.js';

const NUMBERS: DataType[] = ['int', 'double'];
const TYPES_OF_KEY: Partial<Record<keyof Parameter, readonly DataType[]>> = {
  allowed: LITERAL_TYPES,
  min: NUMBERS,
  max: NUMBERS,
  uom: NUMBERS,
  crs: ['bbox'],
  axisOrder: ['bbox'],
  schema: PROGRAM_FORMATS.filter(({ syntax }) => syntax === 'xml').map(({ name }) => name),
  mimeType: ['file'],
};

/** The rules that span several keys. */
export function checkRules(definition: ContainerDefinition, findings: Findings): void {
  const { input: inputs, output: outputs, implementation } = definition;
  const under = (prefix: string): Findings => ({
    reject: (key, message) => findings.reject(`${prefix}.${key}`, message),
    warn: (key, message) => findings.warn(`${prefix}.${key}`, message),
  });
  for (const [index, input] of inputs.entries()) {
    const [earlier, own] = [inputs.slice(0, index), under(`input[${index}]`)];
    checkParameter(input, earlier, own);
    checkInput(input, earlier, isInCommand(definition, input.title), own);
    checkArgumentKeys(input, own);
    checkSecret(input, definition, own);
    checkMediaList(input, definition, own);
  }
  for (const [index, output] of outputs.entries()) {
    const own = under(`output[${index}]`);
    checkParameter(output, outputs.slice(0, index), own);
    checkOutput(output, own);
    checkOutputNames(output, inputs, own);
    checkMediaList(output, definition, own);
  }
  checkCommand(definition, findings);
  checkExamples(definition, findings);
  checkPool(definition, findings);
  checkMounts(definition, findings);
  checkMethod(definition, findings);
  if (implementation.progress && !/\(\?<(percent|message)>/.test(implementation.progress.source))
    findings.reject('progress', 'expected a group (?<percent>…) or (?<message>…)');
}

function checkParameter(parameter: Parameter, earlier: Parameter[], { reject, warn }: Findings): void {
  const { title, type, path, min, max, allowed, defaultFormat } = parameter;
  if (earlier.some((other) => other.title === title))
    reject('title', `expected a unique title, found "${title}" again`);
  for (const [key, types] of Object.entries(TYPES_OF_KEY)) {
    if (parameter[key as keyof Parameter] === undefined || types.includes(type)) continue;
    // A range that cannot be applied would refuse or admit the wrong values.
    const report = key === 'min' || key === 'max' || key === 'allowed' ? reject : warn;
    report(key, `expected only with the types ${types.join(', ')}; it has no effect on ${type}`);
  }
  if (min !== undefined && max !== undefined && min > max) reject('min', `expected at most max (${max}), found ${min}`);
  const isFolderOfInput = isInput(parameter) && !isDirectory(parameter) && path?.endsWith('/');
  if (path && (isFolderOfInput || /^\.\.(\/|$)|^(\.|\/[^/]*[*?].*|\/)$/.test(posix.normalize(path)))) {
    reject('path', `expected a file under the working directory, or an absolute path; found "${path}"`);
  }
  const virtual = '/dev, /proc and /sys, which exist only while the container runs';
  if (path && /^\/(dev|proc|sys)\//.test(posix.normalize(path)))
    reject('path', `expected a path outside ${virtual}; found "${path}"`);
  const extension = fileSetOf(parameter)?.extension;
  if (path && extension && !path.toLowerCase().endsWith(`.${extension}`))
    reject('path', `expected a name ending in .${extension}, found "${path}"`);
  if (defaultFormat && !offersDefaultFormat(parameter))
    warn('defaultFormat', `"${defaultFormat}" is not offered for this ${type}, and has no effect`);
  for (const [index, value] of (isLiteral(type) ? (allowed ?? []) : []).entries()) {
    checkValue({ ...parameter, allowed: undefined }, value, (message) => reject(`allowed[${index}]`, message));
  }
}

function checkInput(
  input: InputDefinition,
  earlier: InputDefinition[],
  named: boolean,
  { reject, warn }: Findings,
): void {
  const { useAs, type, path } = input;
  if (useAs === 'file' && !path) reject('path', 'expected the path of the file, since useAs is "file"');
  if (useAs === 'file' && input.maxOccurs > 1) {
    reject('maxOccurs', 'expected 1, since a path holds one value; use "commandLineArgument" for several files');
  }
  const fileOf = (each: InputDefinition): unknown => each.useAs === 'file' && posix.normalize(each.path ?? '');
  if (useAs === 'file' && path && earlier.some((other) => fileOf(other) === fileOf(input)))
    reject('path', `expected a path of its own, found "${path}" again`);
  if (useAs !== 'file' && path) warn('path', 'has an effect only when useAs is "file"');
  if (useAs !== 'commandLineArgument' && !named && input.commandLineFlag) {
    warn('commandLineFlag', 'has an effect only when useAs is "commandLineArgument"');
  }
  if (isDirectory(input) && posix.normalize(path ?? 'x') === './')
    reject('path', 'expected a folder under the working directory');
  if (useAs === 'stdin' && (fileSetOf(input) || isDirectory(input)))
    reject('useAs', `expected "file" or "commandLineArgument": ${ownFormat(input).label} is several files`);
  if (useAs === 'commandLineArgument' && type === 'boolean' && !input.commandLineFlag && !named) {
    reject('commandLineFlag', `expected the flag that stands for true, or \${${input.title}} in the command`);
  }
  if (input.pattern && type !== 'string') reject('pattern', `expected only with the type string, found ${type}`);
  for (const item of defaultsOf(input)) {
    checkValue(input, item, (message) => reject('default', message));
  }
}

function checkOutput(output: OutputDefinition, { reject, warn }: Findings): void {
  const { readFrom, type, path, pattern } = output;
  if (isManyFiles(output) && (!isComplex(type) || fileSetOf(output))) {
    reject('type', `expected file, or another type of one file each, for a folder or a glob; found ${type}`);
  }
  if (readFrom === 'file' && !path) reject('path', 'expected the path of the file, since readFrom is "file"');
  if (readFrom !== 'file' && path) warn('path', 'has an effect only when readFrom is "file"');
  if (readFrom !== 'file' && (fileSetOf(output) || isDirectory(output)))
    reject('readFrom', `expected "file": ${ownFormat(output).label} is several files`);
  if (output.style && !offersMap(output)) warn('style', 'has an effect only on one file of spatial data');
  if (readFrom === 'exitValue' && !['int', 'double', 'string', 'boolean'].includes(type)) {
    reject('type', `expected int, double, string or boolean for the exit value, found ${type}`);
  }
  if (pattern && !isLiteral(type) && type !== 'bbox')
    reject('pattern', `expected only with a literal type, found ${type}`);
  if (pattern && new RegExp(`${pattern.source}|`).exec('')?.length === 1) {
    reject('pattern', 'expected a group in parentheses around the value');
  }
}

function checkCommand(definition: ContainerDefinition, findings: Findings): void {
  const { command, entrypoint } = definition.implementation;
  const reject = (message: string): void => findings.reject('commandToExecute', message);
  const warn = (message: string): void => findings.warn('commandToExecute', message);
  for (const [index, word] of command.entries()) {
    if (/^(\|\|?|&&|;|[012]?>>?|<|2>&1)$/.test(word)) {
      warn(`"${word}" is passed as a plain argument, since no shell runs the command; put pipelines in a script`);
    }
    const names = new Set(
      placeholdersIn(word).filter((name) => !factNamed(name, [...definition.input, ...definition.output])),
    );
    const inputs = definition.input.filter(({ title }) => names.has(title));
    const outputs = definition.output.filter(({ title }) => names.has(title));
    if (inputs.filter((input) => input.maxOccurs > 1 && !input.separator).length > 1)
      reject(`expected at most one repeated input in "${word}"`);
    const previous = command[index - 1] ?? '';
    if (
      /^--?\w[\w-]*$/.test(previous) &&
      word.startsWith('${') &&
      inputs.some((input) => input.optional && (defaultsOf(input)[0] ?? input.whenAbsent) === undefined)
    ) {
      warn(`"${previous}" stays when "${word}" is dropped for an absent input; if it is its flag, use commandLineFlag`);
    }
    for (const { title, useAs } of inputs) {
      if (useAs === 'stdin') reject(`expected no \${${title}}, since that input goes to stdin`);
      if (useAs === 'none') reject(`expected no \${${title}}, since that input's useAs is "none"`);
    }
    for (const { title, readFrom, path } of outputs) {
      // A file that is changed in place has one path, so its placeholder is not in doubt.
      const isOther = (input: InputDefinition): boolean => input.useAs !== 'file' || input.path !== path;
      if (inputs.some((input) => input.title === title && isOther(input)))
        reject(`\${${title}} names both an input and an output`);
      else if (readFrom !== 'file') reject(`expected no \${${title}}, since that output is not read from a file`);
    }
    if (!inputs.length && !outputs.length && names.size && !/\s/.test(word)) {
      warn(`"${word}" names no input or output, and is passed as it stands`);
    }
  }
  // An image's entrypoint is unknown here, and may be what runs an empty command.
  const injection = scriptInjection(definition, entrypoint ?? (command.length ? [] : ['?']));
  if (injection) reject(injection);
}

function checkExamples({ examples, input: inputs }: ContainerDefinition, { reject }: Findings): void {
  for (const [name, values] of Object.entries(examples)) {
    for (const { title } of inputs.filter((input) => isRequired(input) && !Object.hasOwn(values, input.title))) {
      reject(`examples.${name}`, `expected a value for the required input "${title}"`);
    }
    for (const [title, value] of Object.entries(values)) {
      const report = (message: string): void => reject(`examples.${name}.${title}`, message);
      const input = inputs.find((candidate) => candidate.title === title);
      if (!input) report(`expected one of the inputs ${inputs.map((other) => other.title).join(', ')}`);
      else if (input.secret && secretReference.safeParse(value).success) continue;
      else if (input.type === 'bbox' && input.maxOccurs === 1) checkValue(input, stringOf(value), report);
      else if (isLiteral(input.type)) for (const item of [value].flat()) checkValue(input, stringOf(item), report);
    }
  }
}

function checkValue(parameter: Parameter, text: string, report: (message: string) => void): void {
  try {
    if (isLiteral(parameter.type)) readLiteral(parameter, text);
    else if (parameter.type === 'bbox') boxToProgram(parameter, parseBoxText(text));
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    report(error.message);
  }
}
