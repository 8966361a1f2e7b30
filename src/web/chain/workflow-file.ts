import { getProcess } from '../api/client.js';
import { isSecret, labelOf, type Parameter, type Process } from '../api/types.js';
import { mapValues } from '../form/draft.js';
import { type Given, type Nested, type Recipe, recipeOfRequest } from './recipe.js';
import type { Source } from './source.js';
import { recipeOfJob, traceLinks, unlessMissing } from './trace.js';

/** Leaves room for a number within the 200 characters of an identifier. */
const LONGEST_NAME = 190;

interface Call {
  process: string;
  inputs: Record<string, unknown>;
}

interface Run {
  call: Call;
  process: Process;
  recipe: Recipe;
}

export interface Chain {
  /** A workflow file, but for its id and title. */
  body: Call & { outputs: object };
  /** In the order in which they run. */
  processes: Process[];
  inputs: string[];
  /** Where the workflow does less than the jobs did. */
  notes: string[];
}

/** The workflow that does what a job and the jobs that fed it did. */
export async function chainOf(process: Process, recipe: Recipe, baseUrl: string): Promise<Chain> {
  const writer = new ChainWriter(baseUrl);
  const run = await writer.run(process, recipe);
  const outputs = mapValues(process.outputs, (_, id) => ({ $output: id, ...formatOf(run, id) }));
  const { processes, names, notes } = writer;
  return { body: { ...run.call, outputs }, processes, inputs: [...names], notes: [...notes] };
}

/** The format that the job gave is named, since a reader may make something else of another. */
function formatOf({ process, recipe }: Run, output: string): object {
  const hasChoice = (process.outputs[output]?.['x-dockwps'].formats?.length ?? 0) > 1;
  return hasChoice ? { format: recipe.formats[output] } : {};
}

class ChainWriter {
  readonly processes: Process[] = [];
  readonly names = new Set<string>();
  readonly notes = new Set<string>();
  /** A job that fed two inputs is written twice in the same words, which the server runs once. */
  private readonly runs = new Map<string, Run | undefined>();

  constructor(private readonly baseUrl: string) {}

  async run(process: Process, recipe: Recipe): Promise<Run> {
    const inputs: [string, unknown][] = [];
    for (const [id, parameter] of Object.entries(process.inputs)) {
      const given = recipe.inputs[id] ?? [];
      // One $input takes any number of files. Whether a secret was given is not known.
      const isOwnData =
        given.length > 0 && given.every((each) => !each.source && !each.nested && each.literal === undefined);
      const values: unknown[] = [];
      for (const each of isSecret(parameter) || isOwnData ? [{}] : given)
        values.push((await this.step(each)) ?? this.input(process, id, parameter, each));
      if (values.length) inputs.push([id, values.length > 1 ? values : values[0]]);
    }
    this.processes.push(process);
    return { call: { process: process.id, inputs: Object.fromEntries(inputs) }, process, recipe };
  }

  private async step({ source, nested }: Given): Promise<object | undefined> {
    if (nested) return this.nested(nested);
    if (!source) return undefined;
    const { jobId, output, outputLabel, processLabel, within } = source;
    if (!this.runs.has(jobId)) this.runs.set(jobId, within ? undefined : await this.runOf(source));
    const run = this.runs.get(jobId);
    if (run) return { ...run.call, outputs: { [output]: formatOf(run, output) } };
    const reason = within ? 'it is from a step inside another workflow' : 'it is no longer known how that was run';
    this.notes.add(`"${outputLabel}" of ${processLabel} is an input of the workflow, because ${reason}.`);
    return undefined;
  }

  private async runOf({ processId, jobId }: Source): Promise<Run | undefined> {
    const process = await getProcess(processId).catch(unlessMissing);
    const recipe = process && (await recipeOfJob(jobId, process).catch(unlessMissing));
    return process && recipe && this.run(process, recipe);
  }

  /** Another server's process stays as it was written. */
  private async nested(nested: Nested): Promise<object> {
    const start = `${this.baseUrl}/ogcapi/processes/`;
    if (!nested.process.startsWith(start)) return nested;
    const process = await getProcess(decodeURIComponent(nested.process.slice(start.length)));
    const { call } = await this.run(process, await traceLinks(recipeOfRequest(process, nested)));
    return { ...call, outputs: mapValues(nested.outputs ?? {}, ({ format }) => ({ format })) };
  }

  private input(process: Process, id: string, parameter: Parameter, { literal }: Given): object {
    const stem = `${process.id}-${id}`.slice(0, LONGEST_NAME);
    let name = this.names.has(id) ? stem : id;
    for (let count = 2; this.names.has(name); count++) name = `${stem}-${count}`;
    this.names.add(name);
    const title = name === id ? undefined : `${labelOf(id, parameter)} (${labelOf(process.id, process)})`;
    return { $input: name, title, default: literal };
  }
}
