import { quote, ServiceError } from '../../common/errors.js';
import type { ResultLayer } from '../../execution/request.js';
import { layersOf } from '../../jobs/job.js';
import type { Facts } from '../../maps/layer.js';
import { composed } from '../../process/words.js';
import type { Exchange } from './exchange.js';

/** The layer "{job}.{output}", if the job is the caller's and is still kept. */
export async function findLayer({ services, client }: Exchange, id: string): Promise<ResultLayer> {
  const [, jobId, output = ''] = /^([\da-f-]{36})\.(.+)$/s.exec(id) ?? [];
  const layers = layersOf(jobId ? await services.jobs.lookUp(jobId, client) : undefined);
  const layer = layers.find((each) => composed(each.output) === composed(output));
  if (layer) return layer;
  const reason = layers.length
    ? `Its job has: ${layers.map((each) => each.output).join(', ')}.`
    : 'Its job may have expired or been dismissed, or has no spatial output.';
  throw new ServiceError('notFound', `There is no layer ${quote(id)}. ${reason}`);
}

export async function factsOf(exchange: Exchange, layer: ResultLayer): Promise<Facts> {
  return JSON.parse(String(await (await exchange.services.askLayer(layer, { facts: true }, exchange)).bytes()));
}
