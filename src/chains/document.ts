import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { parseConfig } from '../common/config-file.js';
import { DataError, ServiceError } from '../common/errors.js';
import { jsonOrNothing } from '../common/json.js';
import { JsonText } from '../common/json-text.js';
import type { Limits } from '../common/limits.js';
import { decodeText } from '../common/text.js';
import { withoutLogin } from '../common/urls.js';
import { type KnownInput, readJsonInputs, readJsonOutputs } from '../execution/json/read-inputs.js';
import { allValues, type ProcessValue, type RequestedOutput } from '../execution/request.js';
import { checkJsonDepth } from '../formats/check-json.js';
import type { Definition } from '../process/definition.js';
import type { InputDescription } from '../process/description.js';
import { exampleValues } from '../process/examples.js';
import { readLiteral } from '../process/literal.js';
import { keyOf, type LoadReport } from '../process/load.js';
import { filled, identifier, scalar } from '../process/schema-parts.js';
import { callsOf } from './calls.js';
import { checkCalls, type DefinitionOf } from './check-calls.js';
import { inputsOf, outputsOf } from './parameters.js';
import { checkSize, sizeOf } from './plan.js';
import { CHAIN_KEYS, type ChainDefinition } from './processes.js';
import { type JsonCall, NestedReader } from './read-nested.js';

const LARGEST_FILE = 8 * 1024 * 1024;

const members = z.record(z.string(), z.unknown());
const call = { process: filled, inputs: members.optional(), outputs: members.optional() };
const documentSchema = z.strictObject({
  $schema: z.string().optional(),
  id: identifier,
  title: scalar.pipe(filled.max(200)).optional(),
  description: z.string().optional(),
  version: scalar.default('1.0.0'),
  keywords: z.array(scalar.pipe(filled)).default([]),
  examples: z.record(z.string(), members).default({}),
  ...call,
  process: filled.optional(),
  steps: z.array(z.strictObject(call)).default([]),
  // An execute request that has been given an id may still have these.
  response: z.unknown().optional(),
  mode: z.unknown().optional(),
});

export interface DocumentOptions {
  limits: Limits;
  /** As the author knows this server. */
  baseUrls: string[];
  /** It came from a caller, so its examples must name nothing of the server's. */
  isConfined?: boolean;
}

export function isWorkflowDocument(json: unknown): boolean {
  const { process, steps, imageId, commandToExecute } = (json ?? {}) as Record<string, unknown>;
  return (
    (typeof process === 'string' || Array.isArray(steps)) && imageId === undefined && commandToExecute === undefined
  );
}

/** Nothing if the file is no workflow. An execute request without an id is someone's example. */
export function loadWorkflow(file: string, options: DocumentOptions): LoadReport | undefined {
  try {
    const text = statSync(file).size <= LARGEST_FILE ? decodeText(readFileSync(file)) : '';
    const json = /process/.test(text) ? parseConfig(text, file) : undefined;
    const { id, steps } = (json ?? {}) as { id?: unknown; steps?: { process?: unknown }[] };
    if (!isWorkflowDocument(json) || id === undefined || (steps?.length && !steps[0]?.process)) return undefined;
    return readWorkflow(jsonOrNothing(text) ? text : JSON.stringify(json), file, options);
  } catch {
    // The reader of definitions says what is wrong with the file.
    return undefined;
  }
}

/** `text` is JSON. The report gets its definition when it is linked to the processes that it runs. */
export function readWorkflow(text: string, file: string, options: DocumentOptions, id?: string): LoadReport {
  const { data: keys, error } = documentSchema.safeParse({ ...JSON.parse(text), ...(id && { id }) });
  const problems = error?.issues.map(({ path, message }) => `${keyOf(path) || 'the workflow'}: ${message}`) ?? [];
  if (keys && !keys.process && (keys.inputs || keys.outputs || keys.steps.length === 0))
    problems.push('process: expected the process to run');
  const report: LoadReport = { file, title: keys?.id ?? id, problems, warnings: [] };
  if (!keys || problems.length) return report;
  const { id: title, title: label, description: abstract, version, keywords, examples } = keys;
  const described = {
    title,
    label,
    abstract,
    version,
    keywords,
    examples,
    aliases: [],
    workerLabels: [],
    file: resolve(file),
  };
  return {
    ...report,
    async link(find): Promise<LoadReport> {
      try {
        const definition = { ...described, ...CHAIN_KEYS, ...(await chainIn(text, find, options)) };
        checkExamples(definition, options);
        return { ...report, definition };
      } catch (failure) {
        if (!(failure instanceof DataError || failure instanceof ServiceError)) throw failure;
        return { ...report, problems: [failure.message.replace(/\.$/, '')] };
      }
    },
  };
}

async function chainIn(
  text: string,
  find: (identifier: string) => Promise<Definition>,
  { limits, baseUrls }: DocumentOptions,
): Promise<Pick<ChainDefinition, 'input' | 'output' | 'implementation'>> {
  checkJsonDepth(text, limits.maxDepth);
  const found = new Map<string, Definition>();
  const remember = (definition: Definition): Definition =>
    found.set(definition.title, definition).get(definition.title) as Definition;
  const read = async (json: DataBlob, inputs?: KnownInput[]): Promise<JsonCall> => {
    const properties = new JsonText(String(await json.bytes())).properties();
    const options = { inputs, maxValues: limits.maxValues, isWorkflow: true };
    return {
      inputs: readJsonInputs(properties.get('inputs'), options),
      outputs: readJsonOutputs(properties.get('outputs'), options),
    };
  };
  const reader = new NestedReader({ baseUrls, limits, read, find: (name) => find(name).then(remember) });
  const top = new JsonText(text.trim());
  const roots: ProcessValue[] = [];
  for (const json of [top, ...(top.properties().get('steps')?.parts() ?? [])]) {
    const process = json.properties().get('process')?.content;
    if (process) roots.push(await reader.process(process, new MemoryBlob(json.text)));
  }
  publishByDefault(roots, found);

  const calls = await callsOf(roots, (title) => title);
  const definitionOf: DefinitionOf = ({ process, isRemote }) => (isRemote ? undefined : found.get(process));
  const size = sizeOf(calls, definitionOf);
  checkSize(size, limits);
  const connections = await checkCalls(calls, definitionOf, limits);
  const input = inputsOf(calls, definitionOf);
  for (const each of input.filter((described) => described.default !== undefined)) checkDefault(each);
  return {
    input,
    output: outputsOf(calls, definitionOf, connections),
    implementation: { kind: 'chain', roots, ...size },
  };
}

/** Outputs that are named at the top are the workflow's. With no "$output" in the document, all of those there are. */
function publishByDefault(roots: ProcessValue[], found: Map<string, Definition>): void {
  const hasPublished = (root: ProcessValue): boolean =>
    [root, ...allValues(root.inputs)].some(
      (value) => value.kind === 'process' && value.outputs.some(({ published }) => published),
    );
  const isExplicit = roots.some(hasPublished);
  for (const root of roots) {
    const all = found.get(root.process)?.output.map(({ title }) => ({ id: title })) ?? [];
    const named: RequestedOutput[] = root.outputs.length || isExplicit ? root.outputs : all;
    root.outputs = named.map((asked) => ({ ...asked, published: asked.published ?? { title: asked.id } }));
    if (root.outputs.length === 0)
      throw new DataError(
        `no output of ${withoutLogin(root.process)} is the workflow's, so it would never run. Name one under "outputs", with "$output"`,
      );
  }
}

function checkExamples(definition: Definition, { isConfined }: DocumentOptions): void {
  for (const [name, values] of Object.entries(definition.examples)) {
    const stray = Object.keys(values).find((id) => !definition.input.some(({ title }) => title === id));
    if (stray !== undefined) throw new DataError(`examples.${name}: there is no input ${JSON.stringify(stray)}`);
    if (isConfined && exampleValues(definition, name).some(({ file, secret }) => file ?? secret))
      throw new DataError(`examples.${name}: the example of a deployed process cannot name a file or a secret`);
  }
}

function checkDefault(input: InputDescription): void {
  try {
    readLiteral(input, input.default as string);
  } catch (error) {
    throw error instanceof DataError
      ? new DataError(`the default of the $input "${input.title}" is invalid: ${error.message}`)
      : error;
  }
}
