import { MemoryBlob } from '../blob/blob.js';
import { DataError, quote, ServiceError } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import { isBase64 } from '../formats/format.js';
import { boxToProgram } from '../process/bbox.js';
import { type Definition, isContainer, type OutputDefinition } from '../process/definition.js';
import {
  defaultsOf,
  type InputDescription,
  isComplex,
  isRequired,
  type OutputDescription,
  type Parameter,
} from '../process/description.js';
import { inMediaType } from '../process/media-lists.js';
import { asCalled, RIESGOS_PREFIX } from '../process/process-index.js';
import { composed } from '../process/words.js';
import { buildArgv } from './container/argv.js';
import { publishedName } from './file-names.js';
import { InputError, inputError } from './input-errors.js';
import { type FormatChoice, inputFormat, outputFormat } from './negotiate.js';
import { type ExecuteRequest, type InputValue, inline, isGiven, type RequestedOutput } from './request.js';
import { checkSecretValue } from './secrets/secret-inputs.js';
import { type CheckedValue, readSimpleValue } from './simple-values.js';

export interface PlannedOutput<Output = OutputDescription> {
  definition: Output;
  asked: RequestedOutput;
  /** For complex data. */
  choice?: FormatChoice;
  /** The definition's `fileName`, filled in. */
  fileName?: string;
}

export interface CheckedRequest<Kind extends Definition = Definition> {
  definition: Kind;
  /** The inputs that have values, in declared order. */
  inputs: Map<Kind['input'][0], CheckedValue[]>;
  outputs: PlannedOutput<Kind['output'][0]>[];
  /** For the job's messages. */
  notes: string[];
}

/** All the checks that are quick. Complex data and references are checked when the job runs. */
export async function checkRequest(
  definition: Definition,
  request: ExecuteRequest,
  limits: Limits,
): Promise<CheckedRequest> {
  if (Math.max(request.inputs.length, request.outputs.length) > limits.maxValues) throw tooManyValues(limits);
  const given = new Map(definition.input.map((input): [InputDescription, InputValue[]] => [input, []]));
  // The RIESGOS server ignores inputs that a process lacks, and its clients send some.
  const isLenient = request.processId.startsWith(RIESGOS_PREFIX);
  const notes: string[] = [];
  for (const { id, value } of request.inputs) {
    if (!isLenient || definition.input.some(({ title }) => title === composed(id)))
      given.get(named(definition, 'input', id))?.push(value);
    else notes.push(`The process has no input ${quote(id)}, so it was ignored.`);
  }

  const inputs: CheckedRequest['inputs'] = new Map();
  for (const [input, values] of given) {
    const checked: CheckedValue[] = [];
    for (const value of await effectiveValues(input, values, limits)) {
      checked.push(await checkValue(input, value, limits).catch((error) => Promise.reject(inputError(input, error))));
    }
    if (checked.length) inputs.set(input, checked);
  }
  if (isContainer(definition)) buildArgv(definition, inputs, limits);
  const outputs = planOutputs(definition, request);
  for (const output of outputs) {
    const { title, fileName } = output.definition;
    const { encoding } = output.asked;
    if (output.choice && encoding && wantsRecoding(encoding))
      notes.push(`The output "${title}" was asked for in ${encoding}, which was ignored: text is never recoded.`);
    if (fileName) output.fileName = await publishedName(fileName, inputs);
  }
  return { definition, inputs, outputs, notes };
}

export function wantsMap({ outputs }: CheckedRequest): boolean {
  return outputs.some(({ choice }) => choice?.format.map);
}

/** Whether an output in this encoding would need other bytes than the program wrote. */
export function wantsRecoding(encoding: string): boolean {
  return !/^(base64|utf-?8|binary|raw|8bit)$/i.test(encoding);
}

export function tooManyValues({ maxValues }: Limits): ServiceError {
  return new ServiceError('sizeExceeded', `The request has more than the limit of ${maxValues} values (--max-values).`);
}

export function named<Side extends 'input' | 'output'>(
  definition: Definition,
  side: Side,
  id: string,
): Definition[Side][0] {
  const parameters: Definition[Side][0][] = definition[side];
  const parameter = parameters.find(({ title }) => title === composed(id));
  if (parameter) return parameter;
  const known = parameters.map(({ title }) => title).join(', ') || 'none';
  const message = `The process ${definition.title} has no ${side} ${quote(id)}. It has: ${known}.`;
  throw new ServiceError(side === 'input' ? 'noSuchInput' : 'noSuchOutput', message, id);
}

/** The values that an input has once blank ones are dropped, lists are split and its default is applied. */
export async function effectiveValues(
  input: InputDescription,
  sent: InputValue[],
  limits: Limits,
): Promise<InputValue[]> {
  const values: InputValue[] = [];
  for (const value of sent) {
    if (value.kind === 'reference' && value.href === input.absentUrl) continue;
    if (await isBlankField(input, value)) continue;
    if (input.separator && value.kind === 'inline' && !isBase64(value) && value.blob.size < limits.maxArgument) {
      // Latin-1 keeps every byte, so that text which is not UTF-8 is still refused later.
      const items = (await value.blob.bytes())
        .toString('latin1')
        .split(Buffer.from(input.separator).toString('latin1'));
      for (const item of items) values.push({ ...value, blob: new MemoryBlob(Buffer.from(item, 'latin1')) });
    } else values.push(value);
  }
  const { title, maxOccurs } = input;
  if (values.length > maxOccurs) {
    throw new InputError('tooManyInputs', title, `was given ${values.length} times, but takes at most ${maxOccurs}.`);
  }
  if (values.length) return values;
  if (isRequired(input)) throw new InputError('missingParameter', title, 'is required.');
  return defaultsOf(input).map((text) => inline('literal', new MemoryBlob(text)));
}

/** Forms send an empty literal for each field left blank. Only a string or a file can really be empty. */
async function isBlankField(input: InputDescription, value: InputValue): Promise<boolean> {
  if (value.kind !== 'inline' || value.blob.size > 256 || isRequired(input)) return false;
  if (input.type === 'string' && (!input.allowed || input.allowed.includes(''))) return false;
  if (input.type === 'file') return value.form === 'literal' && value.blob.size === 0;
  return (await value.blob.bytes()).toString().trim() === '';
}

async function checkValue(input: InputDescription, value: InputValue, limits: Limits): Promise<CheckedValue> {
  if (!isGiven(value)) throw new DataError('a nested process cannot stand here');
  if (input.secret) checkSecretValue(value);
  if (value.kind === 'bbox') {
    if (input.type !== 'bbox')
      throw new DataError(`expected data of type ${input.type}, found a bounding box; as XML, one goes in CDATA`);
    return { words: boxToProgram(input, value) };
  }
  if (value.kind === 'inline') checkUnit(input, value.uom);
  if (isComplex(input.type)) inputFormat(input, value);
  if (isComplex(input.type) || value.kind === 'reference' || isBase64(value)) return { pending: value };
  return readSimpleValue(input, value.blob, limits);
}

function checkUnit({ title, uom }: Parameter, unit: string | undefined): void {
  if (!unit || !uom || unit.toLowerCase() === uom.toLowerCase()) return;
  throw new ServiceError('invalidParameter', `"${title}" is in ${uom}; ${quote(unit)} is not offered.`, title);
}

function planOutputs(definition: Definition, { processId, outputs: requested }: ExecuteRequest): PlannedOutput[] {
  const offered = asCalled(definition, processId);
  const wanted: RequestedOutput[] = requested.length
    ? requested
    : definition.output.map(({ title }) => ({ id: title }));
  const planned = new Map<string, PlannedOutput>();
  for (const asked of wanted) {
    const output = named(definition, 'output', asked.id);
    checkUnit(output, asked.uom);
    // Clients put all sorts of media types on literals, so those are never refused.
    const choice = isComplex(output.type) ? outputFormat(named(offered, 'output', asked.id), asked) : undefined;
    const key = [asked.id, choice?.format.name, choice?.mimeType ?? asked.mimeType, choice?.base64, asked.byReference];
    const listed = output.mimeTypes && choice?.format.mimeTypes[0];
    if (
      listed &&
      [...planned.values()].some(({ definition: other }) => other.title === output.title && other.mimeType !== listed)
    )
      throw new ServiceError('noSuchFormat', `One run writes "${output.title}" in one media type only.`, output.title);
    const written =
      listed && isContainer(definition) ? inMediaType(definition, output as OutputDefinition, listed) : output;
    planned.set(JSON.stringify(key), { definition: written, asked, choice });
  }
  return [...planned.values()];
}
