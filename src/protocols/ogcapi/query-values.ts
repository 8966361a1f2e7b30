import { jsonOrNothing } from '../../common/json.js';
import { type InputDescription, isComplex } from '../../process/description.js';
import { groupBy } from './group-by.js';
import { badQuery, decoded, type QueryParameter, withPlus } from './query-parameters.js';

/** By qualifier, the member of a link, a qualified value or a box that it becomes. */
const MEMBERS = new Map([
  ...['mediaType', 'encoding', 'schema', 'uom', 'fileName', 'crs', 'rel', 'title', 'hreflang'].map(
    (name): [string, string] => [name.toLowerCase(), name],
  ),
  ['type', 'mediaType'],
]);
const MEMBERS_OF = {
  href: ['mediaType', 'encoding', 'schema', 'fileName', 'rel', 'title', 'hreflang'],
  value: ['mediaType', 'encoding', 'schema', 'uom', 'fileName'],
  bbox: ['crs'],
};
const CARRIERS = ['', 'value', 'href'];

export const INPUT_QUALIFIERS = ['value', 'href', 'type', ...new Set(MEMBERS.values())];

export const carriesValue = ({ qualifier }: QueryParameter): boolean => CARRIERS.includes(qualifier);

/** An input's value as the JSON of an execution. JSON in the query is passed on as text, which keeps its numbers exact. */
export function inputJson(input: InputDescription, parameters: QueryParameter[]): string {
  const { title, maxOccurs } = input;
  const items = parameters
    .filter(carriesValue)
    .flatMap(({ qualifier, raw }) =>
      (qualifier ? [decoded(raw, title)] : itemsOf(input, raw)).map((text) => ({ qualifier, text })),
    );
  const qualifiers = groupBy(
    parameters.filter((each) => !carriesValue(each)),
    ({ qualifier }) => MEMBERS.get(qualifier) as string,
  );
  for (const [member, { length }] of qualifiers) {
    if (items.length === 0) throw badQuery(title, `The query has ${title}[${member}], but no value for "${title}".`);
    if (length !== 1 && length !== items.length)
      throw badQuery(title, `Give ${title}[${member}] once, or once for each value of "${title}".`);
  }
  if (items.length > maxOccurs)
    throw badQuery(title, `The input "${title}" was given ${items.length} times, but takes at most ${maxOccurs}.`);
  const values = items.map(({ qualifier, text }, index) => {
    const members = [...qualifiers].map(([member, given]) => {
      const value = decoded(((given[index] ?? given[0]) as QueryParameter).raw, title);
      return [member, member === 'mediaType' ? withPlus(value) : value];
    });
    if (!qualifier && members.length === 0) return plainJson(input, text);
    return qualifiedJson(input, qualifier === 'href', text, Object.fromEntries(members));
  });
  return values.length === 1 ? (values[0] as string) : `[${values.join()}]`;
}

function itemsOf({ title, type, maxOccurs }: InputDescription, raw: string): string[] {
  const whole = decoded(raw, title);
  if (maxOccurs === 1 || structureOf(whole)) return [whole];
  const parts = raw.split(',').map((part) => decoded(part, title));
  if (parts.every(structureOf) || type === 'string') return parts;
  // Many clients encode every comma, and no number, date or boolean has one.
  return isComplex(type) || type === 'bbox' ? [whole] : whole.split(',');
}

function plainJson(input: InputDescription, text: string): string {
  const { type, maxOccurs } = input;
  const structure = structureOf(text);
  if (type === 'json' && jsonOrNothing(text) !== undefined) return text;
  if (type === 'bbox' && !structure) return text ? qualifiedJson(input, false, text, {}) : 'null';
  const isJson = Array.isArray(structure)
    ? maxOccurs > 1 || type === 'bbox'
    : structure && (type !== 'string' || (maxOccurs > 1 && 'href' in structure));
  return isJson ? text : JSON.stringify(text);
}

function qualifiedJson(
  { title, type }: InputDescription,
  isLink: boolean,
  text: string,
  members: Record<string, string>,
): string {
  const kind = isLink ? 'href' : type === 'bbox' ? 'bbox' : 'value';
  const stray = Object.keys(members).find((member) => !MEMBERS_OF[kind].includes(member));
  if (stray)
    throw badQuery(title, `This value of "${title}" takes no [${stray}], only: ${MEMBERS_OF[kind].join(', ')}.`);
  if (kind === 'bbox') return JSON.stringify({ bbox: text.split(',').map((number) => number.trim()), ...members });
  const isBase64 = !isLink && members.encoding === 'base64';
  // Without a media type, a string for a JSON input would itself be the document.
  const preset = type === 'json' && !isLink && { mediaType: 'application/json' };
  return JSON.stringify({ [kind]: isBase64 ? text.replaceAll(' ', '+') : text, ...preset, ...members });
}

function structureOf(text: string): object | undefined {
  return /^\s*[[{]/.test(text) ? (jsonOrNothing(text) as object | undefined) : undefined;
}
