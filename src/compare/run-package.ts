import { posix } from 'node:path';
import type { DataBlob } from '../blob/blob.js';
import type { Scratch } from '../blob/scratch.js';
import { messageOf, quote, ServiceError } from '../common/errors.js';
import type { Limits } from '../common/limits.js';
import type { Progress } from '../execution/context.js';
import { xml } from '../formats/modules/xml.js';
import type { Validator } from '../formats/validator.js';
import type { Catalogue } from '../process/catalogue.js';
import type { Definition } from '../process/definition.js';
import { parameterInputs } from '../process/method.js';
import type { SubprocessLimits } from '../subprocess/pool.js';
import { Collector } from './collect.js';
import { ConsensusStage } from './consensus-stage.js';
import { type FileSource, type LoadedItem, loadItems } from './dataset.js';
import { type Message, type Package, type ParameterSet, packageError, RESULTS_SCHEMA } from './package.js';
import { planPackage, type Stage } from './plan.js';
import { readPackage } from './read-package.js';
import { fileNames, ResultFolder } from './result-folder.js';
import { type Heading, type MethodResult, ResultsDocument } from './results.js';
import { Scheduler, type SchedulerOptions, StageRun } from './scheduler.js';
import { Scores } from './scores.js';

export const RESULTS = 'results.xml';
const OWN_NAMES = /^(results\.xml|report\.html|dataset|files|matrices|consensus|\.dockwps-journal)(\/|$)/i;

export interface PackageRun extends Omit<SchedulerOptions, 'onProgress'> {
  document: DataBlob;
  files: FileSource;
  out: string;
  catalogue: Catalogue;
  validator: Validator;
  limits: Limits & SubprocessLimits;
  scratch: Scratch;
  /** Throws if the method cannot run. The image's id keeps a resumed run from using another image's results. */
  imageOf(definition: Definition): Promise<string>;
  /** `waiting` says why a batch has to wait. */
  onProgress(progress: Progress, waiting?: string): void;
}

export interface PackageSummary {
  messages: Message[];
  compositions: MethodResult[];
}

/** Runs a package, and writes results.xml and the files that it names. Nothing runs unless the whole package is sound. */
export async function runPackage(run: PackageRun): Promise<PackageSummary> {
  const { document, validator, limits, scratch, signal } = run;
  const start = new Date();
  const pack = await readPackage(document, validator, limits, signal);
  const problems = logProblems(pack);
  const items = await loadItems(pack.earlierResults ? [] : pack.items, run.files, scratch, limits, problems);
  const plan = await planPackage(pack, run.catalogue, limits, problems);
  const scores = new Scores(plan.stages, pack.items);
  const consensus = new ConsensusStage(pack, plan, scores);
  const stages = await stageRuns(pack.earlierResults ? [] : plan.stages, items.length, run);

  const folder = new ResultFolder(run.out);
  const messages: Message[] = [];
  const parameterSets = [...plan.stages.map(withDefaults), ...consensus.requests.map(({ set }) => set)];
  const heading = { pack: await withCopiedItems(pack, items, folder), parameterSets, messages, start };
  const results = new ResultsDocument(heading, scratch.writer(), (batch) =>
    validator.check(batch, xml, RESULTS_SCHEMA, signal),
  );
  if (pack.earlierResults) scores.recordEarlier(pack.earlierResults);
  else {
    const onProgress = (done: number, total: number, method: string, waiting?: string): void =>
      run.onProgress({ percent: Math.floor((99 * done) / total), message: `${method}: ${done} of ${total}` }, waiting);
    const scheduler = new Scheduler(stages, items, { ...run, onProgress });
    await scheduler.complete();
    const resumed = scheduler.resumed === 1 ? '1 result was' : `${scheduler.resumed} results were`;
    if (scheduler.resumed) messages.push({ type: 'info', text: `${resumed} taken over from an interrupted run.` });
    messages.push(
      ...(await new Collector(stages, pack.items, run.journal, { document: results, folder, scores }).collect()),
    );
  }
  const compositions = await consensus.run(items, run.out, messages, limits, signal);
  await results.add('composition', [], compositions);
  if (pack.log) await folder.write(pack.log, logLines(heading));
  await folder.replace(RESULTS, await results.finish());
  return { messages, compositions };
}

function logProblems({ log }: Package): string[] {
  const path = posix.normalize(log ?? 'log');
  const isOutside = posix.isAbsolute(path) || /^\.\.?(\/|$)|\\|\/$/.test(path);
  return isOutside || OWN_NAMES.test(path)
    ? [`The log ${quote(path)} needs a name of its own inside the folder of results.`]
    : [];
}

async function stageRuns(stages: Stage[], itemCount: number, { imageOf }: PackageRun): Promise<StageRun[]> {
  const runs = new Map<Stage | undefined, StageRun>();
  const problems: string[] = [];
  for (const stage of stages) {
    const imageId = await imageOf(stage.definition).catch((error: unknown) => {
      if (!(error instanceof ServiceError) || error.code !== 'processUnavailable') throw error;
      return String(problems.push(`${stage.set.name}: ${messageOf(error)}`));
    });
    runs.set(stage, new StageRun(stage, runs.get(stage.source), imageId, itemCount));
  }
  if (problems.length) throw packageError(problems);
  return [...runs.values()];
}

function withDefaults({ set, definition }: Stage): ParameterSet {
  const defaults = parameterInputs(definition)
    .filter((input) => input.default !== undefined && !set.parameters.some(([name]) => name === input.title))
    .map((input): [string, string] => [input.title, input.default as string]);
  return { ...set, name: definition.title, parameters: [...set.parameters, ...defaults] };
}

/** The results hold their dataset, so that their folder can be handed on. */
async function withCopiedItems(pack: Package, items: LoadedItem[], folder: ResultFolder): Promise<Package> {
  if (items.length === 0) return pack;
  const names = fileNames(items.map(({ filename }) => posix.basename(filename.replaceAll('\\', '/'))));
  const copies = items.map(({ id, label }, index) => ({ id, label, filename: `dataset/${names[index]}` }));
  for (const [index, { original }] of items.entries())
    await folder.replace(`dataset/${names[index]}`, original.chunks());
  return { ...pack, items: copies };
}

function logLines({ pack, parameterSets, messages, start }: Heading): string {
  const lines = [
    `${start.toISOString()} started ${quote(pack.id)}: ${pack.items.length} items of type ${quote(pack.datasetType)}`,
    ...parameterSets.map(
      ({ id, name, parameters }) => `method ${quote(id)}: ${name} ${JSON.stringify(Object.fromEntries(parameters))}`,
    ),
    ...messages.map(({ type, text }) => `${type}: ${text}`),
    `${new Date().toISOString()} ended`,
  ];
  return `${lines.join('\n')}\n`;
}
