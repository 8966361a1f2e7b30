import { posix } from 'node:path';
import { MemoryBlob } from '../blob/blob.js';
import { DataError, ServiceError } from '../common/errors.js';
import { JsonText } from '../common/json-text.js';
import type { Execution } from '../execution/context.js';
import { outputFormat } from '../execution/negotiate.js';
import { deliverOutputs } from '../execution/outputs.js';
import type { Content } from '../execution/request.js';
import { type GivenValue, inline, type OutputValue } from '../execution/request.js';
import { essenceOf, type Format, type FormatHint, isBinary, OCTET_STREAM } from '../formats/format.js';
import { isSameType } from '../formats/media-types.js';
import { boxToProgram } from '../process/bbox.js';
import { type InputDescription, isComplex, isManyFiles, type OutputDescription } from '../process/description.js';
import { offeredFormats, ownFormat } from '../process/offers.js';

/** Their names say only what the syntax is, so they match other formats by media type. */
const GENERIC = ['file', 'json', 'xml', 'zip', 'directory', 'stac'];

/** How one step's output becomes another's input. */
export interface Connection {
  output: OutputDescription;
  input: InputDescription;
  /** For complex data: the format in which it leaves, and the name under which the input knows that format. */
  sent?: FormatHint;
  taken?: FormatHint;
  /** The output holds a list, and the input gets each item as a value. */
  isList?: true;
}

const hintOf = ({ mimeTypes, schema }: Format): FormatHint => ({ mimeType: mimeTypes[0], schema });

/** The format that costs the producing step no conversion. Of a list of media types, it writes the one that is `wanted`. */
export function asProduced(output: OutputDescription, wanted: FormatHint = {}): FormatHint {
  if (!isComplex(output.type) || isManyFiles(output)) return {};
  return hintOf(output.mimeTypes ? outputFormat(output, wanted).format : ownFormat(output));
}

/** Throws a DataError that says why the input cannot take the output. `asked` may fix the format between them. */
export function connect(made: OutputDescription, input: InputDescription, asked: FormatHint = {}): Connection {
  // A step's files have no URLs for a catalogue to link to.
  const output = made.stac ? { ...made, stac: undefined } : made;
  if (input.secret) throw new DataError('it is secret, and the outputs of steps are stored');
  if (output.listOf && input.maxOccurs > 1 && input.type !== 'json') {
    if (output.listOf === 'json')
      throw new DataError('it takes several values, and the items of this list cannot be taken out');
    const item = { title: output.title, type: output.listOf, optional: false };
    return { ...connect(item, input), output, sent: undefined, isList: true };
  }
  if (output.uom && input.uom && output.uom.toLowerCase() !== input.uom.toLowerCase())
    throw new DataError(`it is in ${input.uom}, not ${output.uom}`);
  const isFixed = !!(asked.mimeType ?? asked.schema);
  const offered = !isComplex(output.type) ? [] : isFixed ? [outputFormat(output, asked).format] : ownFirst(output);
  if (offered[0]?.map) throw new DataError("a step's output cannot be a map");
  const taken = isComplex(input.type) ? ownFirst(input) : [];
  const pairs = offered.flatMap((one) => taken.map((other) => [one, other] as const));
  const [from, to] =
    pairs.find(([one, other]) => one.name === other.name && !GENERIC.includes(one.name)) ??
    pairs.find(([one, other]) => matchByMediaType(one, other, output)) ??
    [];
  if (from && to) return { output, input, sent: hintOf(from), taken: isUntyped(to) ? undefined : hintOf(to) };
  if (offered.length && taken.length) throw mismatch(output, input, isFixed ? offered[0] : undefined);
  if (!fitsAsText(output, input, offered[0] ?? taken[0])) throw mismatch(output, input);
  return { output, input, sent: offered[0] && hintOf(offered[0]) };
}

function ownFirst(parameter: OutputDescription): Format[] {
  const formats = offeredFormats(parameter).filter(({ map }) => !map);
  return [...formats.filter(({ name }) => name === parameter.type), ...formats];
}

const isUntyped = ({ name, mimeTypes }: Format): boolean => name === 'file' && mimeTypes[0] === OCTET_STREAM;

function matchByMediaType(from: Format, to: Format, { schema }: OutputDescription): boolean {
  if (isUntyped(from) || isUntyped(to)) return true;
  if (!GENERIC.includes(from.name) && !GENERIC.includes(to.name)) return false;
  // XML that follows a schema of its own is not GML.
  if (from.name === 'xml' && schema && !GENERIC.includes(to.name) && schema !== to.schema) return false;
  if (from.name === 'file' && essenceOf(from.mimeTypes[0]).endsWith(`+${to.name}`)) return true;
  const names = [...to.mimeTypes, ...(to.aliases ?? [])];
  // Any text may be sent as text/plain, which does not make one kind of text another.
  const telling = from.mimeTypes.filter(
    (name, index) => index === 0 || name !== 'text/plain' || to.mimeTypes[0] === name,
  );
  return telling.some((name) => names.some((other) => isSameType(name, other)));
}

/** Where one side is a literal or a box. What only the value can show is checked when the step starts. */
function fitsAsText({ type: from }: OutputDescription, { type: to }: InputDescription, format?: Format): boolean {
  if (from === to || (from === 'int' && to === 'double')) return true;
  if (!format) return from === 'string' || to === 'string';
  const isText = isUntyped(format) || !isBinary(format);
  return isText && (from === 'string' || to === 'string' || (['file', 'json'].includes(format.name) && to !== 'bbox'));
}

function mismatch(output: OutputDescription, input: InputDescription, fixed?: Format): DataError {
  const kind = ({ type, mimeType, mimeTypes }: OutputDescription): string =>
    type === 'file' && mimeType ? (mimeTypes?.join(' or ') ?? mimeType) : type;
  const given = fixed?.mimeTypes[0] ?? (isManyFiles(output) ? 'a zip of files' : kind(output));
  return new DataError(`it takes ${kind(input)}, which cannot be made from ${given}`);
}

/** What `deliverOutputs` needs of a value that a step gave `asProduced`. */
export function contentOfStep({ blob, box, members }: OutputValue, output: OutputDescription): Content {
  return { blob, box, members, format: isComplex(output.type) && !members ? ownFormat(output) : undefined };
}

/** The values that an input gets of an output: one, or the items of a list. */
export async function carry(value: OutputValue, connection: Connection, execution: Execution): Promise<GivenValue[]> {
  const { output, input, isList } = connection;
  if (!isList) return [await carryOne(value, connection, execution)];
  if (output.listOf !== 'file') {
    const items = new JsonText(String(await value.blob.bytes()).trim()).parts();
    return Array.from(items, ({ content }) =>
      inline(isComplex(input.type) ? 'bytes' : 'literal', new MemoryBlob(content)),
    );
  }
  // Secondary files have no place in the list, and would be lost.
  if (!value.members?.every(({ places }) => places))
    throw new ServiceError(
      'invalidOutput',
      `The files of "${output.title}" cannot be handed on one by one.`,
      output.title,
    );
  const files: GivenValue[] = [];
  for (const { name, blob, mimeType: contentType, places = [] } of value.members)
    for (const at of places)
      files[at] = {
        ...inline('bytes', blob),
        fileName: posix.basename(name),
        origin: { isOwnResult: true, contentType },
      };
  return files;
}

/** The value as the input's. Its data is not copied unless it must be converted. */
async function carryOne(value: OutputValue, connection: Connection, execution: Execution): Promise<GivenValue> {
  const { output, input, sent, taken } = connection;
  if (value.box && input.type === 'bbox') {
    // The two may read the axes of one CRS differently.
    const [west = '', east = '', south = '', north = ''] = boxToProgram(
      { ...output, crs: value.box.crs ? [value.box.crs] : output.crs },
      value.box,
    );
    return { kind: 'bbox', lower: [west, south], upper: [east, north], crs: value.box.crs, eastFirst: true };
  }
  if (!sent) return inline(isComplex(input.type) ? 'bytes' : 'literal', value.blob);
  const planned = { definition: output, asked: { id: output.title }, choice: outputFormat(output, sent) };
  const [made = value] = await deliverOutputs([planned], async () => contentOfStep(value, output), execution);
  const fileName = made.blob === value.blob ? value.fileName : made.fileName;
  const mimeType = made.blob === value.blob ? value.mimeType : made.mimeType;
  return { ...inline('bytes', made.blob), ...taken, fileName, origin: { isOwnResult: true, contentType: mimeType } };
}
