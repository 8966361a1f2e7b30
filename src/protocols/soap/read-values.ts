import { type DataBlob, MemoryBlob } from '../../blob/blob.js';
import type { Scratch } from '../../blob/scratch.js';
import { quote, type ServiceError } from '../../common/errors.js';
import type { InputValue } from '../../execution/request.js';
import type { Tree } from '../../formats/xml-tree.js';
import { type InputDescription, isLiteral, isRequired } from '../../process/description.js';
import { invalid } from '../errors.js';
import { percentDecode } from '../percent.js';
import { BOX_EDGES } from './names.js';

const LONGEST_URL = 16 * 1024;
/** What the toolwrapper's clients send for a file that they leave out. */
const NO_FILE = /^(http:\/\/null\/?)?$/;

/** The values in an input's element: none if it is nil or stands for the default. */
export async function readValues(input: InputDescription, node: Tree, scratch: Scratch): Promise<InputValue[]> {
  if (/^(1|true)$/.test(node.attribute('nil') ?? '')) return [];
  if (input.type === 'bbox') return [readBox(input, node)];
  if (!isLiteral(input.type)) return readFile(input, node, scratch);
  return (node.payload ? [node] : node.children).flatMap(({ payload }): InputValue[] => {
    if (payload?.form === 'markup') throw invalidInput(input, 'expected text, found elements');
    const blob = payload?.blob as DataBlob;
    // In XML Schema an empty element has its default.
    return blob.size === 0 && input.default !== undefined ? [] : [{ kind: 'inline', form: 'literal', blob }];
  });
}

function readBox(input: InputDescription, node: Tree): InputValue {
  const edges = BOX_EDGES.map((edge) => {
    const text = node.textOf(edge);
    if (text === undefined) throw invalidInput(input, `a bounding box needs the element "${edge}"`);
    return text;
  });
  return { kind: 'bbox', lower: edges.slice(0, 2), upper: edges.slice(2), crs: node.textOf('crs'), eastFirst: true };
}

async function readFile(input: InputDescription, { payload }: Tree, scratch: Scratch): Promise<InputValue[]> {
  const blob = payload?.blob as DataBlob;
  if (payload?.form === 'markup') return [{ kind: 'inline', form: 'markup', blob }];
  const head = (await blob.slice(0, LONGEST_URL)).toString();
  const [start, mimeType, base64] = /^\s*data:([^,]*?)(;base64)?,/i.exec(head) ?? [];
  if (start) {
    const rest = await scratch.collect(blob.chunks(Buffer.byteLength(start)));
    const hint = { kind: 'inline', form: 'bytes', mimeType: mimeType || undefined } as const;
    if (base64) return [{ ...hint, blob: rest, encoding: 'base64' }];
    if (rest.size > LONGEST_URL) throw invalidInput(input, 'a data: URL of over 16 KiB must be in base64');
    return [{ ...hint, blob: new MemoryBlob(percentDecode((await rest.bytes()).toString('latin1'), false)) }];
  }
  const href = head.trim();
  if (NO_FILE.test(href) && !isRequired(input)) return [];
  if (blob.size > LONGEST_URL || !/^(https?|s3):\/\//i.test(href))
    throw invalidInput(input, `expected an http, https, s3 or data: URL, found ${quote(href)}`);
  return [{ kind: 'reference', href, method: 'GET', headers: [] }];
}

function invalidInput({ title }: InputDescription, reason: string): ServiceError {
  return invalid(title, `The input "${title}" is invalid: ${reason}.`);
}
