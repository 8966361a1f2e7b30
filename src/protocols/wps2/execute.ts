import { fromFault, ServiceError } from '../../common/errors.js';
import type { OutputValue } from '../../execution/request.js';
import { type Attributes, type Content, comment, element, tag, type XmlElement } from '../../formats/xml-write.js';
import { isFinished, type Job } from '../../jobs/job.js';
import { memberUrl, resultUrl } from '../../jobs/result-urls.js';
import type { Exchange } from '../http/exchange.js';
import { announceMessages } from '../http/messages.js';
import { sendOutput, sendXml } from '../http/send.js';
import type { ExecuteOperation, JobOperation } from '../wps/dialect.js';
import { boxElement, complexElement, formatAttributes, literalAttributes, rawOutput } from '../wps/write-values.js';
import { textContent } from '../xml/values.js';
import { NAMESPACES } from './names.js';

const STATUS_WORDS: Record<Job['status'], string> = {
  created: 'Accepted',
  accepted: 'Accepted',
  running: 'Running',
  succeeded: 'Succeeded',
  failed: 'Failed',
  dismissed: 'Dismissed',
};

/** `auto` answers with the result if the job ends within a moment, and else with its status. */
export async function execute({ request, presentation, mode }: ExecuteOperation, exchange: Exchange): Promise<void> {
  const { jobs } = exchange.services;
  if (mode === 'sync') return sendResult(await jobs.execute(request, presentation, exchange), exchange);
  const accepted = await jobs.submit(request, presentation, exchange.client);
  const job = mode === 'auto' ? await jobs.find(accepted.id, exchange.client) : accepted;
  return isFinished(job) ? sendResult(job, exchange) : sendStatus(job, exchange);
}

export async function actOnJob({ name, jobId }: JobOperation, exchange: Exchange): Promise<void> {
  const { response, services } = exchange;
  const job =
    name === 'Dismiss'
      ? await services.jobs.dismiss(jobId, exchange.client)
      : await services.jobs.find(jobId, exchange.client);
  response.setHeader('cache-control', 'no-cache');
  if (name !== 'GetResult') return sendStatus(job, exchange);
  if (isFinished(job)) return sendResult(job, exchange);
  throw new ServiceError('resultNotReady', `The job is still ${job.status}. GetStatus tells when it has ended.`, jobId);
}

function expiration({ expires }: Job): Content {
  return expires !== undefined && tag('wps:ExpirationDate', new Date(expires).toISOString());
}

function sendStatus(job: Job, exchange: Exchange): Promise<void> {
  announceMessages(exchange, job.messages);
  return sendXml(exchange.response, statusInfo(job));
}

function statusInfo(job: Job): XmlElement {
  const percent = job.status === 'succeeded' ? 100 : job.status === 'running' ? job.percent : undefined;
  return element(
    'wps:StatusInfo',
    NAMESPACES,
    tag('wps:JobID', job.id),
    tag('wps:Status', STATUS_WORDS[job.status]),
    expiration(job),
    percent !== undefined && tag('wps:PercentCompleted', String(percent)),
    job.status === 'accepted' && !!job.message && comment(job.message),
    job.messages.map(comment),
  );
}

async function sendResult(job: Job, exchange: Exchange): Promise<void> {
  announceMessages(exchange, job.messages);
  if (job.fault) throw fromFault(job.fault);
  if (job.raw) return sendRaw(job, rawOutput(job), exchange);
  const outputs: XmlElement[] = [];
  for (const output of job.outputs)
    outputs.push(element('wps:Output', { id: output.id }, await dataOf(job, output, exchange)));
  // A Result must have an Output, even if all were optional and none was produced.
  if (outputs.length === 0) outputs.push(element('wps:Output', { id: job.outputIds[0] }, tag('wps:Data')));
  const jobId = job.expires !== undefined && tag('wps:JobID', job.id);
  const result = element('wps:Result', NAMESPACES, jobId, expiration(job), outputs, comments(job, exchange));
  await sendXml(exchange.response, result);
}

/** A Result has no element for messages or for the members of a zip. */
function comments(job: Job, { baseUrl }: Exchange): Content {
  const lists = job.outputs
    .filter(({ members }) => members)
    .map((output) => `The files of "${output.id}" are listed at ${memberUrl(baseUrl, job, output)}`);
  return [...job.messages, ...lists].map(comment);
}

function sendRaw(job: Job, output: OutputValue, exchange: Exchange): Promise<void> {
  const asXml = output.byReference ? reference(job, output, exchange, NAMESPACES) : simpleElement(output, NAMESPACES);
  return asXml ? sendXml(exchange.response, asXml) : sendOutput(exchange.response, output);
}

async function dataOf(job: Job, output: OutputValue, exchange: Exchange): Promise<XmlElement> {
  if (output.byReference) return reference(job, output, exchange);
  if (output.syntax) return complexElement('wps:Data', output);
  const wrapped = simpleElement(output);
  return element('wps:Data', { mimeType: wrapped ? 'text/xml' : 'text/plain' }, wrapped ?? textContent(output.blob));
}

function reference(job: Job, output: OutputValue, { baseUrl }: Exchange, more: Attributes = {}): XmlElement {
  return element('wps:Reference', {
    ...more,
    'xlink:href': resultUrl(baseUrl, job, output),
    ...formatAttributes(output),
  });
}

/** A literal or a box in its element, unless a media type other than XML was asked for: clients differ on this. */
function simpleElement(output: OutputValue, more: Attributes = {}): XmlElement | undefined {
  if (output.syntax || !/xml/i.test(output.askedMimeType ?? 'text/xml')) return undefined;
  if (output.box) return boxElement('ows:BoundingBox', output.box, more);
  return element('wps:LiteralValue', { ...more, ...literalAttributes(output) }, textContent(output.blob));
}
