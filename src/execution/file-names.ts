import { posix } from 'node:path';
import { unescape as decodePercents } from 'node:querystring';
import { type InputDescription, isLiteral } from '../process/description.js';
import { PLACEHOLDER, placeholdersIn } from '../process/words.js';
import type { CheckedValue, FileFacts } from './simple-values.js';

const LONGEST_PART = 60;
const LONGEST_NAME = 200;

function nameInUrl(href: string): string {
  return URL.canParse(href) ? decodePercents(posix.basename(new URL(href).pathname)) : '';
}

/** Only letters and digits, since the caller chooses it and it becomes part of an argument. */
function extensionIn(name: string): string | undefined {
  return /\.((?:tar\.)?[a-z0-9]{1,10})$/i.exec(name)?.[1];
}

export function extensionInUrl(href: string): string | undefined {
  return extensionIn(nameInUrl(href));
}

/** A reference's extension: that of the name which its server gave, or else that of its URL. */
export function extensionOf({ href = '', fileName = '' }: FileFacts): string | undefined {
  return extensionIn(fileName) ?? extensionInUrl(href);
}

/** The name that the caller, or a reference's server or URL, gives a file. */
export function callersName({ href = '', fileName }: FileFacts): string {
  return (fileName || nameInUrl(href)).split(/[/\\]/).at(-1) ?? '';
}

/** A name that is no path and no option, and means nothing to a shell. A long one loses its middle. */
export function safeName(name: string): string {
  const characters = [...name.normalize().replace(/[^\p{L}\p{M}\p{N}_.+,=@-]|^[.@+-]/gu, '_')].slice(-4 * LONGEST_NAME);
  while (Buffer.byteLength(characters.join('')) > LONGEST_NAME) characters.splice(characters.length >> 1, 1);
  return characters.join('').replace(/^[.@+-]/, '_');
}

/** Fills an output's `fileName`. If an input has no file name, its title is used. */
export async function publishedName(template: string, inputs: Map<InputDescription, CheckedValue[]>): Promise<string> {
  const parts = new Map<string, string>();
  for (const [{ title, type }, [value]] of inputs) {
    if (value && placeholdersIn(template).includes(title)) parts.set(title, await partOf(value, isLiteral(type)));
  }
  const name = template.replace(PLACEHOLDER, (_, title: string) => parts.get(title)?.slice(0, LONGEST_PART) || title);
  return name.replace(/^[.-]/, '_').slice(0, LONGEST_NAME);
}

async function partOf(value: CheckedValue, isText: boolean): Promise<string> {
  if ('words' in value) return value.words.join('_');
  if ('blob' in value) return isText ? (await value.blob.slice(0, LONGEST_PART)).toString() : '';
  const { pending } = value;
  return posix.parse(pending.kind === 'reference' ? nameInUrl(pending.href) : callersName(pending)).name;
}
