import { posix } from 'node:path';
import { DataError, quote, ServiceError } from '../common/errors.js';
import { decodeText } from '../common/text.js';
import { encodeBase64 } from '../formats/base64.js';
import { isBase64, ownFormat } from '../formats/format.js';
import { packShapefile, SHAPEFILE_PARTS, type ShapefileParts } from '../formats/shapefile.js';
import { classifyText } from '../formats/xml-text.js';
import { boxFromProgram, formatBoxText } from '../process/bbox.js';
import { isComplex, type OutputDefinition } from '../process/definition.js';
import { readLiteral } from '../process/literal.js';
import { isPlainNumber } from '../process/numbers.js';
import type { Outcome } from '../runtime/invocation.js';
import { type DataBlob, MemoryBlob } from '../storage/blob.js';
import type { PlannedOutput } from './check-request.js';
import { type Step, schemaOf } from './context.js';
import { tailOf } from './handlers.js';
import { siblingPath } from './plan.js';
import type { OutputValue } from './request.js';

/** Text in which a value is looked for is held in memory. */
const LONGEST_SEARCHED_TEXT = 16 * 1024 * 1024;
const LONGEST_SIMPLE_VALUE = 64 * 1024;
const NOT_FINITE = /^([+-]?)(nan|inf|infinity)$/i;

type Content = Pick<OutputValue, 'blob' | 'box'>;

/** The planned outputs, validated. An optional one that was not produced is left out. */
export async function readOutputs(planned: PlannedOutput[], outcome: Outcome, step: Step): Promise<OutputValue[]> {
  const contents = new Map<OutputDefinition, Content | undefined>();
  const values: OutputValue[] = [];
  for (const { definition: output, asked, choice } of planned) {
    if (!contents.has(output)) contents.set(output, await readOutput(output, outcome, step));
    const content = contents.get(output);
    if (!content) continue;
    const base64 = !!choice && isBase64(asked);
    const extension = (choice?.format.extension ?? 'txt') + (base64 ? '.base64' : '');
    values.push({
      blob: base64 ? await step.scratch.collect(encodeBase64(content.blob.chunks())) : content.blob,
      box: content.box,
      id: output.title,
      type: output.type,
      fileName: freeName(output.title, extension, values),
      mimeType: choice?.mimeType ?? 'text/plain',
      askedMimeType: asked.mimeType,
      schema: choice?.format.schema,
      syntax: choice?.format.syntax,
      base64,
      uom: output.uom,
      byReference: asked.byReference ?? false,
    });
  }
  return values;
}

function freeName(title: string, extension: string, taken: OutputValue[]): string {
  const stem = title.replace(/[^\w.-]/g, '_').replace(new RegExp(`\\.${extension}$`), '');
  for (let count = 1; ; count++) {
    const name = `${stem}${count === 1 ? '' : `-${count}`}.${extension}`;
    if (!taken.some(({ fileName }) => fileName.toLowerCase() === name.toLowerCase())) return name;
  }
}

async function readOutput(output: OutputDefinition, outcome: Outcome, step: Step): Promise<Content | undefined> {
  const fail = async (reason: string): Promise<never> => {
    // With a lenient handler, a missing or broken output is the first sign that the program failed.
    const tail = output.readFrom === 'stderr' ? '' : await tailOf(outcome.stderr);
    const clue =
      (outcome.exitValue ? ` The exit value was ${outcome.exitValue}.` : '') + (tail && ` Its stderr ends:\n${tail}`);
    throw new ServiceError('invalidOutput', `The output "${output.title}" ${reason}.${clue}`, output.title);
  };
  try {
    const blob = await sourceOf(output, outcome, step);
    if (!blob) return output.optional ? undefined : await fail(`was not produced: there is no file ${output.path}`);
    if (!isComplex(output.type)) return await readSimpleOutput(output, blob, step);
    await step.validator.check(blob, ownFormat(output), schemaOf(step.definition, output), step.signal);
    return { blob };
  } catch (error) {
    if (error instanceof DataError) return fail(`is invalid: ${error.message}`);
    throw error;
  }
}

async function sourceOf(output: OutputDefinition, outcome: Outcome, step: Step): Promise<DataBlob | undefined> {
  const { readFrom, path = '' } = output;
  if (readFrom === 'exitValue') {
    return new MemoryBlob(String(output.type === 'boolean' ? outcome.exitValue === 0 : outcome.exitValue));
  }
  if (outcome.answers && readFrom === 'stdout' && output.type === 'json' && step.definition.input[0]?.maxOccurs !== 1) {
    if ((await classifyText(outcome.stdout.chunks())) === 'binary') throw new DataError('an answer is not UTF-8 text');
    return new MemoryBlob(JSON.stringify(outcome.answers));
  }
  if (readFrom !== 'file') return output.optional && outcome[readFrom].size === 0 ? undefined : outcome[readFrom];
  const fileAt = (name: string): DataBlob | undefined => {
    const file = outcome.files.get(name);
    if (!file || 'blob' in file) return file?.blob;
    throw new DataError(`${name} is ${'other' in file ? file.other : 'a folder'}, where a file was expected`);
  };
  if (output.type !== 'shapefile') return fileAt(path);
  const parts: ShapefileParts = new Map();
  for (const suffix of SHAPEFILE_PARTS) {
    const part = fileAt(siblingPath(path, suffix));
    if (part) parts.set(suffix, part);
  }
  return parts.size ? packShapefile(posix.basename(path).slice(0, -4), parts, step.scratch) : undefined;
}

async function readSimpleOutput(output: OutputDefinition, blob: DataBlob, step: Step): Promise<Content | undefined> {
  const { type, pattern } = output;
  if (type === 'string' && !pattern && !output.allowed) {
    const kind = await classifyText(blob.chunks());
    if (kind === 'binary') throw new DataError('it is not UTF-8 text; the type "file" carries any bytes');
    if (kind === 'text') step.note(`The output "${output.title}" has control characters, which XML shows as U+FFFD.`);
    return { blob };
  }
  if (blob.size > (pattern ? LONGEST_SEARCHED_TEXT : LONGEST_SIMPLE_VALUE)) {
    throw new DataError(pattern ? 'a pattern is searched for in 16 MiB at most' : `it is far too long for a ${type}`);
  }
  const whole = pattern ? (await blob.bytes()).toString() : decodeText(await blob.bytes());
  const text = pattern ? pattern.exec(whole)?.[1] : whole;
  if (output.optional && !text?.trim()) return undefined;
  if (text === undefined) throw new DataError(`its pattern ${pattern?.source} is not found in ${quote(whole)}`);
  if (type === 'bbox') {
    const box = boxFromProgram(output, text);
    return { box, blob: new MemoryBlob(formatBoxText(box)) };
  }
  const special = notFinite(output, text);
  // What a person means as one number, such as "12 345", is two from a program.
  if ((type === 'int' || type === 'double') && !special && !isPlainNumber(text)) {
    throw new DataError(`expected a number, found ${quote(text)}`);
  }
  return { blob: new MemoryBlob(special ?? readLiteral(output, text)) };
}

/** A computation may rightly end in NaN or infinity, which XML Schema spells in its own way. */
function notFinite({ type, min, max, allowed }: OutputDefinition, text: string): string | undefined {
  const match = type === 'double' && (min ?? max ?? allowed) === undefined && NOT_FINITE.exec(text.trim());
  if (!match) return undefined;
  return /nan/i.test(text) ? 'NaN' : `${match[1] === '-' ? '-' : ''}INF`;
}
