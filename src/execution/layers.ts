import { randomUUID } from 'node:crypto';
import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { DataError, ServiceError } from '../common/errors.js';
import { type Format, spatialKindOf } from '../formats/format.js';
import type { OutputDescription } from '../process/description.js';
import { offersMap } from '../process/offers.js';
import { loadStyle } from '../process/style.js';
import type { Execution } from './context.js';
import type { LayerSource } from './request.js';

/** The fields of a ShakeMap that RIESGOS publishes as layers. */
const MEASURES = ['PGA', 'SA(0.3)', 'SA(1.0)'];

/** What makes an output a layer, if it is spatial data. */
export async function layerOf(output: OutputDescription, format: Format | undefined): Promise<LayerSource | undefined> {
  if (!format || !offersMap(output) || !spatialKindOf(format)) return undefined;
  const style = await loadStyle(output);
  return { key: randomUUID(), format: format.name, style };
}

/** The value of an output that was asked for as a map. The layer is made now, so that a URL is sure to draw. */
export async function mapValue(
  { title }: OutputDescription,
  layer: LayerSource & { blob: DataBlob },
  format: Format,
  execution: Execution,
): Promise<DataBlob> {
  const { maps, publishing, jobId, signal, note } = execution;
  try {
    if (!publishing) throw new DataError('it has no URL here');
    const urls = await maps.urlsOf({ ...layer, jobId, output: title }, publishing.baseUrl, signal, note);
    if (format.map === 'url') return new MemoryBlob(urls.main);
    const entries = MEASURES.map((measure) => [measure, urls.bands.find(({ name }) => name === measure)?.url]);
    if (!entries.some(([, url]) => url))
      note(`"${title}" has none of the fields ${MEASURES.join(', ')}, so it has no layers.`);
    return new MemoryBlob(JSON.stringify(Object.fromEntries(entries)));
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    const message = `The output "${title}" was produced, but cannot be a map: ${error.message}.`;
    throw new ServiceError('invalidOutput', message, title);
  }
}
