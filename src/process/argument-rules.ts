import { type InputDefinition, isFreeText, type OutputDefinition } from './definition.js';
import { defaultsOf, isComplex, isDirectory, isLiteral, isManyFiles } from './description.js';
import type { Findings } from './findings.js';
import { placeholdersIn } from './words.js';

/** The keys that shape an input's argument, each of which suits only some inputs. */
export function checkArgumentKeys(input: InputDefinition, { reject }: Findings): void {
  const { type, useAs, optional } = input;
  const isArgument = useAs === 'commandLineArgument';
  const isFlag = type === 'boolean' && input.commandLineFlag !== undefined;
  const needs: [key: keyof InputDefinition, met: boolean, what: string][] = [
    ['separator', isArgument && isLiteral(type) && !isFlag, 'a literal that is an argument'],
    ['splitAtSpaces', isArgument && type === 'string', 'a string that is an argument'],
    ['whenAbsent', optional && !defaultsOf(input).length && !isFlag, 'an optional input without a default'],
    ['absentUrl', optional, 'an optional input'],
    ['keepExtension', isArgument && type === 'file', 'a file that is an argument'],
    [
      'keepName',
      isArgument && isComplex(type) && !input.asText && !input.secret,
      'a file or a folder that is an argument, and not secret',
    ],
    // Programs that walk a folder mostly pass over links.
    [
      'readOnly',
      (useAs === 'file' || (isArgument && isComplex(type) && !input.asText)) && !isDirectory(input),
      'an input that becomes a file, and not a folder',
    ],
    ['asText', isFreeText(input) && (type === 'xml' || type === 'json'), 'xml or json that is an argument'],
  ];
  for (const [key, met, what] of needs) {
    if (input[key] !== undefined && input[key] !== false && !met) reject(key, `expected only on ${what}`);
  }
}

export function checkOutputNames(output: OutputDefinition, inputs: InputDefinition[], { reject }: Findings): void {
  if (output.autoExtension && (isManyFiles(output) || !/[^/]\.\w+$/.test(output.path ?? ''))) {
    reject('autoExtension', 'expected a path that ends in the extension which the program adds');
  }
  for (const name of placeholdersIn(output.fileName ?? '')) {
    const input = inputs.find(({ title }) => title === name);
    if (!input || input.secret) reject('fileName', `expected \${${name}} to name an input that is not secret`);
  }
}
