import { type Fault, fromFault } from '../../common/errors.js';
import type { ExecuteRequest, OutputValue } from '../../execution/request.js';
import { splitSecrets } from '../../execution/secrets/secret-inputs.js';
import { type Content, element, tag, type XmlElement } from '../../formats/xml-write.js';
import type { Job } from '../../jobs/job.js';
import { memberUrl, resultUrl } from '../../jobs/result-urls.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { announceMessages, withMessages } from '../http/messages.js';
import { sendOutput, sendXml } from '../http/send.js';
import type { ExecuteOperation } from '../wps/dialect.js';
import { exceptionReport, httpStatusOf } from '../wps/exceptions.js';
import { boxElement, complexElement, formatAttributes, literalAttributes, rawOutput } from '../wps/write-values.js';
import { textContent } from '../xml/values.js';
import { labels } from './describe.js';
import { lineage } from './lineage.js';
import { EXCEPTIONS, ROOT_ATTRIBUTES } from './names.js';

const GONE: Fault = { code: 'noSuchJob', message: 'This job is unknown. Its results may have expired.' };
const DISMISSED: Fault = { code: 'dismissed', message: 'The job was dismissed.' };

export async function execute({ request, presentation, mode }: ExecuteOperation, exchange: Exchange): Promise<void> {
  const { response, services } = exchange;
  const stored = mode === 'async';
  // Taken now, since the definition may have changed by the time that the job ends.
  const shown = presentation.lineage
    ? splitSecrets(findProcess(exchange, request.processId), request, services.catalogue).request
    : undefined;
  const job = stored
    ? await services.jobs.submit(request, presentation, exchange.client)
    : await services.jobs.execute(request, presentation, exchange);
  announceMessages(exchange, job.messages);
  // A bad request is an exception. A program's failure is a ProcessFailed, whose text clients show.
  if (job.fault && (job.raw || httpStatusOf(job.fault, EXCEPTIONS) !== 500)) throw fromFault(job.fault);
  if (job.raw) return sendOutput(response, rawOutput(job));
  await sendXml(response, await executeResponse(job, shown, stored, exchange));
}

/** Always answers 200: OWSLib polls a missing status for ever, without a pause. */
export async function serveStatus(exchange: Exchange): Promise<void> {
  const { request: incoming, response, services } = exchange;
  const id = String(incoming.params.job);
  const job = await services.jobs.lookUp(id, exchange.client);
  response.setHeader('cache-control', 'no-cache');
  if (job) {
    announceMessages(exchange, job.messages);
    const request = job.lineage ? await services.jobs.requestOf(id) : undefined;
    return sendXml(response, await executeResponse(job, request, true, exchange));
  }
  const process = element('wps:Process', { 'wps:processVersion': 'unknown' }, labels('unknown', 'unknown'));
  await sendXml(response, envelope(exchange, id, process, statusElement(Date.now(), failed(GONE))));
}

async function executeResponse(
  job: Job,
  request: ExecuteRequest | undefined,
  stored: boolean,
  exchange: Exchange,
): Promise<XmlElement> {
  const outputs: XmlElement[] = [];
  for (const output of job.outputs) {
    const links = output.members?.map(({ name }) =>
      element('ows:Metadata', { 'xlink:title': name, 'xlink:href': memberUrl(exchange.baseUrl, job, output, name) }),
    );
    const data = output.byReference
      ? element('wps:Reference', { href: resultUrl(exchange.baseUrl, job, output), ...formatAttributes(output) })
      : tag('wps:Data', await dataOf(output));
    outputs.push(tag('wps:Output', labels(output.id, output.label ?? output.id), links, data));
  }
  return envelope(exchange, stored ? job.id : undefined, [
    element(
      'wps:Process',
      { 'wps:processVersion': job.processVersion },
      labels(job.publishedId, job.label ?? job.process),
    ),
    statusElement(job.updated, stateOf(job)),
    job.lineage && request && lineage(request, job.outputIds, exchange.services.catalogue.lookUp(job.process)),
    outputs.length > 0 && tag('wps:ProcessOutputs', outputs),
  ]);
}

function envelope({ baseUrl }: Exchange, storedId: string | undefined, ...content: Content[]): XmlElement {
  const attributes = {
    serviceInstance: `${baseUrl}/wps?service=WPS&request=GetCapabilities`,
    statusLocation: storedId && `${baseUrl}/wps/status/${encodeURIComponent(storedId)}.xml`,
    ...ROOT_ATTRIBUTES,
  };
  return element('wps:ExecuteResponse', attributes, content);
}

function statusElement(time: number, state: XmlElement): XmlElement {
  return element('wps:Status', { creationTime: new Date(time).toISOString() }, state);
}

function failed(fault: Fault, messages: string[] = []): XmlElement {
  return tag('wps:ProcessFailed', exceptionReport(withMessages(fault, messages), EXCEPTIONS));
}

/** Each state has text, since one client reads an empty element as a failure. */
function stateOf({ status, fault, percent = 0, message, messages, endOnly }: Job): XmlElement {
  if (status === 'succeeded') return tag('wps:ProcessSucceeded', ['The job succeeded.', ...messages].join('\n'));
  if (status === 'failed' || status === 'dismissed') return failed(fault ?? DISMISSED, messages);
  if (status !== 'running' || endOnly)
    return tag('wps:ProcessAccepted', (status === 'accepted' && message) || 'The job was accepted.');
  return element('wps:ProcessStarted', { percentCompleted: Math.min(percent, 99) }, message ?? 'The job is running.');
}

async function dataOf(output: OutputValue): Promise<XmlElement> {
  if (output.box) return boxElement('wps:BoundingBoxData', output.box);
  if (output.syntax) return complexElement('wps:ComplexData', output);
  // birdy takes only a "float" for a number. The digits are the same.
  const label = output.type === 'double' && { dataType: 'xs:float' };
  return element('wps:LiteralData', { ...literalAttributes(output), ...label }, textContent(output.blob));
}
