import { availableParallelism } from 'node:os';
import type { DataBlob } from '../blob/blob.js';
import type { Scratch } from '../blob/scratch.js';
import { DataError, ImageBuilding, ServiceError } from '../common/errors.js';
import type { ContainerServices } from '../execution/container/implementer.js';
import { outputTooLarge } from '../execution/container/invocation.js';
import type { ContainerPlan, Invocation, Outcome } from '../runtime/invocation.js';

const IMAGE = 'dockwps/mapserver:latest';
const SCRIPTS = '/usr/local/lib/dockwps';
/** The scripts' exit value for data that cannot be a map. They print the reason. */
const UNFIT = 3;
export const PREPARATIONS_AT_ONCE = 2;
export const ANSWERS_AT_ONCE = Math.max(2, availableParallelism());

export interface MapRun extends Pick<Invocation, 'argv' | 'environment' | 'timeoutSeconds' | 'timeoutSetBy'> {
  jobId: string;
  /** The result, or what was prepared from it. */
  data: [path: string, blob: DataBlob];
  files?: [path: string, blob: DataBlob][];
  stdin?: DataBlob;
  wanted?: string;
  scratch: Scratch;
  signal: AbortSignal;
}

export type Program = Pick<MapRun, 'argv' | 'environment' | 'files' | 'stdin'>;

export const script = (name: string, ...words: string[]): string[] => ['python3', `${SCRIPTS}/${name}.py`, ...words];

/** Runs MapServer and GDAL. A run is sealed, has no network, and sees the data of one layer. */
export class MapContainer {
  private readonly plan: ContainerPlan;

  constructor(private readonly services: Omit<ContainerServices, 'cachedRuns'>) {
    const { containerMemory, containerPids } = services.limits;
    const size = ANSWERS_AT_ONCE + PREPARATIONS_AT_ONCE;
    this.plan = {
      ...{ name: '(map)', image: IMAGE, environment: {}, memory: containerMemory, pids: containerPids },
      ...{ folders: [{ path: '.', create: true }], declared: [] },
      pool: { mode: 'sealed', size, prestart: 1, eager: false },
      // Where the engine cannot link to our files, a layer is then sent once and not for each tile.
      keptBytes: containerMemory / 4,
    };
  }

  /** Throws unless maps can be drawn here. */
  async imageId(): Promise<string> {
    const build = this.services.buildOf?.(IMAGE);
    if (build) throw new ImageBuilding(IMAGE, build);
    return (await this.services.runtime.inspect(this.plan)).imageId;
  }

  async run({ data, files = [], stdin, wanted, ...keys }: MapRun): Promise<Outcome> {
    const { runtime, limits } = this.services;
    await this.imageId();
    const invocation: Invocation = {
      ...{ ...keys, plan: this.plan, stdin: stdin ? [stdin] : [] },
      ...{ files: new Map([data, ...files]), readOnly: new Set([data[0]]) },
      wanted: wanted ? [{ key: wanted, path: wanted }] : [],
      // Overviews and an index make a layer larger than its result.
      capFor: (what) => ({
        bytes: limits.maxOutput * 4,
        error: () => outputTooLarge(what, limits.maxOutput * 4, 'four times --max-output'),
      }),
    };
    return runtime.run(invocation, async (outcome) => {
      const { exitValue, stdout, stderr } = outcome;
      if (exitValue === 0) return outcome;
      const words = exitValue === UNFIT ? stdout : stderr;
      const reason = String(await words.slice(Math.max(0, words.size - 500), 500)).trim();
      if (exitValue === UNFIT) throw new DataError(reason);
      throw new ServiceError('programFailed', `The map server failed with exit value ${exitValue}: ${reason}`);
    });
  }
}
