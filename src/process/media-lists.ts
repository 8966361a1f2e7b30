import { posix } from 'node:path';
import { extensionFor } from '../formats/media-types.js';
import { type ContainerDefinition, type InputDefinition, isInCommand, type OutputDefinition } from './definition.js';
import { isInput, isManyFiles, type Parameter } from './description.js';
import type { Findings } from './findings.js';

const FACTS = ['mimeType', 'extension'] as const;

/** What `${title.mimeType}` or `${title.extension}` asks of a parameter with a list of media types, if it is such a name. */
export function factNamed<Kind extends Parameter>(
  name: string,
  parameters: Kind[],
): { parameter: Kind; fact: (typeof FACTS)[number] } | undefined {
  for (const parameter of parameters) {
    const fact = parameter.mimeTypes && FACTS.find((each) => name === `${parameter.title}.${each}`);
    if (fact) return { parameter, fact };
  }
  return undefined;
}

/** The output as the program writes it when it is asked for one of its listed types. A path that it is told ends accordingly. */
export function inMediaType(
  definition: ContainerDefinition,
  output: OutputDefinition,
  mimeType: string,
): OutputDefinition {
  const extension = extensionFor(mimeType);
  const stemOf = (name: string): string => name.slice(0, name.length - posix.extname(name).length);
  const path =
    output.path && isInCommand(definition, output.title) ? `${stemOf(output.path)}.${extension}` : output.path;
  return { ...output, mimeType, extension, path, fileName: output.fileName?.replace(/\.\w+$/, '') };
}

/** The outputs in every form in which the program may write them. */
export function inAllMediaTypes(definition: ContainerDefinition): OutputDefinition[] {
  return definition.output.flatMap(
    (output) => output.mimeTypes?.map((each) => inMediaType(definition, output, each)) ?? output,
  );
}

export function checkMediaList(
  parameter: InputDefinition | OutputDefinition,
  definition: ContainerDefinition,
  { reject }: Findings,
): void {
  const { title, type, mimeTypes, extension } = parameter;
  if (!mimeTypes || type !== 'file') return;
  const isTold = (fact: string): boolean => isInCommand(definition, `${title}.${fact}`);
  if (extension) reject('extension', 'expected none with a list of media types, since each has its own');
  if (isInput(parameter)) {
    if (parameter.maxOccurs > 1 && FACTS.some(isTold))
      reject('maxOccurs', `expected 1, since the command names the one type of "${title}"`);
  } else if (isManyFiles(parameter)) reject('mimeType', 'expected one media type for a folder or a glob');
  else if (!isTold('mimeType') && !isTold('extension') && !isInCommand(definition, title))
    reject(
      'mimeType',
      `expected \${${title}}, \${${title}.mimeType} or \${${title}.extension} in the command, or the program cannot know which type was asked for`,
    );
  else if (!isTold('mimeType') && new Set(mimeTypes.map(extensionFor)).size < mimeTypes.length)
    reject('mimeType', `expected \${${title}.mimeType} in the command, since two of the types have the same extension`);
}
