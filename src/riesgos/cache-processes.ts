import { timingSafeEqual } from 'node:crypto';
import { quote, ServiceError } from '../common/errors.js';
import { type BuiltinKeys, defineBuiltin } from '../execution/builtins.js';
import type { Execution } from '../execution/context.js';
import { isKeepable, type KeptOutput } from '../execution/kept-outputs.js';
import type { Content } from '../execution/request.js';
import { contentOf, type ReadyValue } from '../execution/simple-values.js';
import { formatNamed } from '../formats/registry.js';
import type { JobRecords } from '../jobs/records.js';
import { type Definition, isContainer } from '../process/definition.js';
import { nameOf } from '../process/description.js';

const KEY = 'Cache-Key';
const NAME = 'Output-Name';
const KEY_INPUT = { title: KEY, type: 'string', abstract: "The key that an earlier run's messages gave." };

/** The readers by the start of their titles, with the type that each gives and any others that it takes. */
const READERS: Record<string, [string, ...string[]]> = {
  QuakeML: ['quakeml'],
  Shakemap: ['shakemap'],
  Nrml: ['nrml'],
  GTVector: ['geojson', 'shapefile', 'geopackage'],
  GTRaster: ['geotiff'],
  JSON: ['json'],
  XML: ['xml'],
  String: ['string'],
  Double: ['double'],
  Int: ['int'],
  Boolean: ['boolean'],
  File: ['file'],
};

type Inputs = Record<string, ReadyValue[]>;

/** RIESGOS's processes that give the outputs of an earlier run. */
export class CacheProcesses {
  private readonly derived = new WeakMap<Definition, Definition>();

  constructor(private readonly records: Pick<JobRecords, 'get'>) {}

  readers(): Definition[] {
    return Object.entries(READERS).map(([name, types]) => {
      const keys: BuiltinKeys = {
        ...{ title: `${name}CacheReader`, label: `Read a kept ${name} output`, usableWith: 'any' },
        abstract: 'Gives one output of an earlier run.',
        input: [
          KEY_INPUT,
          { title: NAME, type: 'string', optional: true, abstract: 'Needed if several have this type.' },
        ],
        output: [{ title: 'Output', type: types[0] }],
      };
      return defineBuiltin(keys, async (inputs, execution) => {
        const fitting = (await this.find(inputs, execution)).filter(({ type }) => types.includes(type));
        return { Output: asContent(chosen(fitting, await textOf(inputs[NAME]), name)) };
      });
    });
  }

  /** The process that gives all outputs of a run of this one. It is the same object for the same definition. */
  readonly cachedOf = (source: Definition): Definition | undefined => {
    const kept = isContainer(source) ? source.output.filter(isKeepable) : [];
    if (kept.length === 0 || this.derived.has(source)) return this.derived.get(source);
    const keys: BuiltinKeys = {
      ...{ title: `Cached${source.title}`, label: `Kept run: ${nameOf(source)}`, usableWith: source },
      ...{ abstract: `Gives the outputs of an earlier run of ${source.title}.`, version: source.version },
      input: [KEY_INPUT],
      output: kept.map((output) => ({
        ...output,
        schema: undefined,
        fileName: undefined,
      })),
    };
    const cached = defineBuiltin(keys, async (inputs, execution) => {
      // The definition may have changed since that run.
      const fits = ({ id, type }: KeptOutput): boolean => kept.some((each) => each.title === id && each.type === type);
      const outputs = (await this.find(inputs, execution, source.title)).filter(fits);
      return Object.fromEntries(outputs.map((output) => [output.id, asContent(output)]));
    });
    this.derived.set(source, cached);
    return cached;
  };

  /** A run that the caller's token could not have made is as unknown as one that never was. */
  private async find(inputs: Inputs, { mayRun }: Execution, process?: string): Promise<KeptOutput[]> {
    const key = (await textOf(inputs[KEY])) ?? '';
    const job = /^[\da-f-]{36}-[\da-f]{32}$/.test(key) ? await this.records.get(key.slice(0, 36)) : undefined;
    const isRight = job?.kept && timingSafeEqual(Buffer.from(job.kept.key), Buffer.from(key));
    if (job?.kept && isRight && mayRun?.(job.process) && job.process === (process ?? job.process))
      return job.kept.outputs;
    const run = process ? `run of ${process}` : 'run';
    throw new ServiceError('invalidParameter', `No ${run} has this ${KEY}. It may have expired.`, KEY);
  }
}

async function textOf(values: ReadyValue[] = []): Promise<string | undefined> {
  return (await values.map(contentOf)[0]?.bytes())?.toString().trim() || undefined;
}

function chosen(fitting: KeptOutput[], name: string | undefined, kind: string): KeptOutput {
  const [output, other] = name ? fitting.filter(({ id }) => id === name) : fitting;
  if (output && !other) return output;
  if (fitting.length === 0) throw new ServiceError('invalidParameter', `That run has no ${kind} output.`, KEY);
  const names = fitting.map(({ id }) => id).join(', ');
  if (name)
    throw new ServiceError(
      'invalidParameter',
      `That run has no ${kind} output ${quote(name)}. It has: ${names}.`,
      NAME,
    );
  throw new ServiceError(
    'missingParameter',
    `That run has several ${kind} outputs. Give one as ${NAME}: ${names}.`,
    NAME,
  );
}

function asContent({ blob, box, members, format }: KeptOutput): Content {
  return { blob, box, members, format: format === undefined ? undefined : formatNamed(format) };
}
