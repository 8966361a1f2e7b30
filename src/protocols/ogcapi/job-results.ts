import { fromFault, quote, ServiceError } from '../../common/errors.js';
import type { OutputValue } from '../../execution/request.js';
import { isFinished, type Job } from '../../jobs/job.js';
import { composed } from '../../process/words.js';
import type { Exchange } from '../http/exchange.js';
import { announceMessages } from '../http/messages.js';
import { sendDownload } from '../http/results.js';
import { jobOf } from './jobs.js';
import { parametersOf } from './paging.js';
import { asRaw, sendResults } from './results.js';

/** With `?outputs=`, the answer is a document of those outputs, whatever form the job's request asked for. */
export async function showResults(exchange: Exchange, id: string): Promise<void> {
  const job = await endedJob(exchange, id);
  const lists = parametersOf(exchange).getAll('outputs');
  if (lists.length === 0 || job.fault) return sendResults(job, exchange);
  const names = lists.flatMap((list) => list.split(',')).filter(Boolean);
  if (names.length === 0) return void exchange.response.status(204).end();
  await sendResults({ ...job, raw: false, outputs: names.map((name) => outputOf(job, name, exchange)) }, exchange);
}

/** One output as its bytes. An output has one value, so the only index is 0. */
export async function showOutput(exchange: Exchange, id: string): Promise<void> {
  const job = await endedJob(exchange, id);
  announceMessages(exchange, job.messages);
  if (job.fault) throw fromFault(job.fault);
  const { output: name, index = '0' } = exchange.request.params;
  const output = outputOf(job, String(name), exchange);
  exchange.response.setHeader('ogc-output-values-count', 1);
  if (index !== '0') {
    const message = `The output "${output.id}" has one value, whose index is 0, not ${quote(String(index))}.`;
    throw new ServiceError('invalidQuery', message, output.id);
  }
  await sendDownload(exchange, job, asRaw(output));
}

async function endedJob(exchange: Exchange, id: string): Promise<Job> {
  const job = await jobOf(exchange, id);
  if (isFinished(job)) return job;
  const message = job.status === 'created' ? 'The job has not been started.' : `The job is still ${job.status}.`;
  throw new ServiceError('resultNotReady', message, id);
}

function outputOf({ outputs, outputIds, process }: Job, name: string, { services }: Exchange): OutputValue {
  const isIt = (id: string): boolean => composed(id) === composed(name);
  const output = outputs.find(({ id }) => isIt(id));
  if (output) return output;
  if (outputIds.some(isIt))
    throw new ServiceError('resultNotAvailable', `The job did not produce the output ${quote(name)}.`, name);
  if (services.catalogue.lookUp(process)?.output.some(({ title }) => isIt(title)))
    throw new ServiceError('resultNotAvailable', `The job's request did not ask for the output ${quote(name)}.`, name);
  const known = [...new Set(outputs.map(({ id }) => id))].join(', ') || 'none';
  throw new ServiceError('noSuchResult', `The job has no output ${quote(name)}. It has: ${known}.`, name);
}
