import { setMaxListeners } from 'node:events';
import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { Scratch } from '../blob/scratch.js';
import { DataError, quote, ServiceError } from '../common/errors.js';
import { Semaphore } from '../common/semaphore.js';
import type { ContainerServices } from '../execution/container/implementer.js';
import type { MapUrls } from '../execution/context.js';
import type { ResultLayer } from '../execution/request.js';
import type { Converter } from '../formats/converter.js';
import { CallerGone, serverStopping } from '../jobs/refusals.js';
import { featureInfo, pointQuery } from './feature-info.js';
import { type Extent, viewsOf } from './layer.js';
import { LayerCache } from './layer-cache.js';
import { ANSWERS_AT_ONCE, MapContainer, PREPARATIONS_AT_ONCE, type Program, script } from './map-container.js';
import { DATA_FILES } from './map-file.js';
import { bodyStart, cgiRun, type MapRequest, unknownCrs } from './mapserv.js';
import { type PreparedLayer, prepareLayer } from './prepare.js';
import { getMapUrl } from './urls.js';

const ANSWER_SECONDS = 60;

export type FeatureQuery = { id: string } | { offset: number; limit: number; bbox?: Extent };

/** What can be asked of a layer. It is JSON, so that another node can answer it. */
export type Question = { facts: true } | { map: MapRequest } | { features: FeatureQuery };

export interface Asking {
  /** The answer lasts as long as this. */
  scratch: Scratch;
  signal: AbortSignal;
}

interface Dependencies extends Omit<ContainerServices, 'cachedRuns'> {
  limits: ContainerServices['limits'] & { mapCache: number; documentTimeout: number };
  converter: Converter;
  scratchRoot: string;
  hasResults(jobId: string): Promise<boolean>;
}

/** Makes layers of results, and answers questions about them. */
export class MapServer {
  private readonly container: MapContainer;
  private readonly cache: LayerCache;
  private readonly closing = new AbortController();
  private readonly answering = new Semaphore(ANSWERS_AT_ONCE);
  private readonly preparing = new Semaphore(PREPARATIONS_AT_ONCE);

  constructor(private readonly dependencies: Dependencies) {
    setMaxListeners(0, this.closing.signal);
    this.container = new MapContainer(dependencies);
    const prepare = this.prepare.bind(this);
    this.cache = new LayerCache({ ...dependencies, mostBytes: dependencies.limits.mapCache, prepare });
  }

  imageId(): Promise<string> {
    return this.container.imageId();
  }

  urlsOf(layer: ResultLayer, baseUrl: string, signal: AbortSignal, note: (text: string) => void): Promise<MapUrls> {
    return this.cache.use(layer, signal, async ({ facts, notes }) => {
      notes.forEach(note);
      const urls = viewsOf(layer.output, facts).map((view) => getMapUrl(baseUrl, layer, view, facts));
      const main = urls[0] as string;
      const bands = facts.kind === 'raster' ? facts.bands : [];
      return { main, bands: bands.map(({ name }, at) => ({ name, url: urls[at + 1] ?? main })) };
    });
  }

  /** Gives the facts as JSON, a WMS response's body, or what find_features.py prints. */
  async answer(layer: ResultLayer, question: Question, asking: Asking): Promise<DataBlob> {
    const work = async (prepared: PreparedLayer): Promise<DataBlob> => {
      const { facts } = prepared;
      const path = DATA_FILES[facts.kind];
      const run = (program: Program): Promise<DataBlob> => this.run(program, layer, prepared, asking);
      const find = (query: object, name: string, ...words: string[]): Promise<DataBlob> =>
        run({ argv: script(name, ...words, path), stdin: new MemoryBlob(JSON.stringify(query)) });
      if ('facts' in question) return new MemoryBlob(JSON.stringify(facts));
      if ('features' in question) return find(question.features, 'find_features');
      const { map } = question;
      if (map.purpose === 'values') {
        const found = await find(pointQuery(map), 'find_at', facts.kind).catch((error: unknown) =>
          Promise.reject(error instanceof DataError ? unknownCrs(map) : error),
        );
        return asking.scratch.collect(featureInfo(found, map, layer.output, facts));
      }
      const stdout = await run(cgiRun(map, layer.output, prepared));
      return asking.scratch.collect(stdout.chunks(await bodyStart(stdout, map)));
    };
    return this.cache.use(layer, asking.signal, work).catch((error: unknown) => {
      if (asking.signal.aborted) throw new CallerGone();
      if (!(error instanceof DataError)) throw error;
      throw new ServiceError('wrongInputData', `The output ${quote(layer.output)} cannot be a map: ${error.message}.`);
    });
  }

  close(): Promise<void> {
    this.closing.abort(serverStopping());
    return this.cache.close();
  }

  /** A viewer drops many tiles as it pans. Those that wait are not drawn, but stopping a run would cost its container. */
  private async run(
    program: Program,
    { jobId }: ResultLayer,
    { facts, data }: PreparedLayer,
    { scratch, signal }: Asking,
  ): Promise<DataBlob> {
    const release = await this.answering.acquire(signal);
    const limits = { signal: this.closing.signal, timeoutSeconds: ANSWER_SECONDS, timeoutSetBy: 'the limit for a map' };
    const run = this.container.run({ ...program, ...limits, jobId, scratch, data: [DATA_FILES[facts.kind], data] });
    return (await run.finally(release)).stdout;
  }

  private async prepare(layer: ResultLayer, keeper: Scratch, signal: AbortSignal): Promise<PreparedLayer> {
    const { converter, limits, scratchRoot } = this.dependencies;
    const release = await this.preparing.acquire(signal);
    const scratch = new Scratch(scratchRoot);
    try {
      const context = { converter, container: this.container, timeoutSeconds: limits.documentTimeout, scratch, signal };
      const prepared = await prepareLayer(layer, context);
      return { ...prepared, data: await keeper.adopt(prepared.data) };
    } finally {
      release();
      await scratch.dispose();
    }
  }
}
