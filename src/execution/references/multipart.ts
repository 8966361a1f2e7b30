import type { Scratch } from '../../blob/scratch.js';
import { quote } from '../../common/errors.js';
import { decodeBase64 } from '../../formats/base64.js';
import { essenceOf } from '../../formats/format.js';
import { type Part, partsOf } from '../../formats/multipart.js';
import type { Wanted } from '../wanted.js';
import { type Answer, describedBy } from './answer.js';

const MOST_PARTS = 100;

export const isMultipart = (mimeType = ''): boolean => essenceOf(mimeType).startsWith('multipart/');

/** The one part that holds the data, as a WCS sends a coverage after its description. */
export async function dataPartOf(
  answer: Answer,
  wanted: Wanted,
  scratch: Scratch,
  note: (text: string) => void,
): Promise<Answer> {
  const parts = await partsOf(answer.blob, answer.contentType ?? '', 'answer', MOST_PARTS);
  const typesOf = (list: Part[]): string => list.map(({ type }) => quote(type)).join(', ');
  const choices = [
    parts.filter(({ type }) => wanted.types.includes(type)),
    parts.filter(({ type }) => !/xml/.test(type)),
  ];
  const [part, ...rivals] = choices.find(({ length }) => length > 0) ?? parts;
  if (!part || rivals.length)
    throw new Error(`the answer has ${parts.length} parts (${typesOf(parts)}), and the input takes exactly one`);
  const others = parts.filter((each) => each !== part);
  if (others.length) note(`its part of type ${quote(part.type)} was taken, and not the rest (${typesOf(others)})`);

  const encoding = part.headers['content-transfer-encoding']?.toLowerCase() ?? 'binary';
  if (!/^(base64|binary|[78]bit)$/.test(encoding)) throw new Error(`its part has the encoding ${quote(encoding)}`);
  const chunks = answer.blob.chunks(part.start, part.end);
  const blob = await scratch.collect(encoding === 'base64' ? decodeBase64(chunks) : chunks);
  const described = describedBy(part.headers);
  return { ...answer, ...described, crs: described.crs ?? answer.crs, blob };
}
