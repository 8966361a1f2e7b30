import { basename, parse } from 'node:path';
import { ServiceError } from '../../common/errors.js';
import { named } from '../../execution/check-request.js';
import { mayUse } from '../../jobs/client.js';
import type { Definition } from '../../process/definition.js';
import { nameOf } from '../../process/description.js';
import { asCalled } from '../../process/process-index.js';
import { loadStyle } from '../../process/style.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { SANDBOX_HEADERS, sendBytes } from '../http/send.js';
import { processDetails } from './describe.js';
import { limitOf, PROCESSES_PER_PAGE, pageLinks, parametersOf, wholeNumber } from './paging.js';
import { link, OGC_REL, SLD_TYPE, sendJson } from './wire.js';

interface Entry {
  id: string;
  definition?: Definition;
  problems?: string;
}

/** Those whose definitions are broken come last, so that a caller learns why they are missing. */
function entriesFor({ services: { catalogue }, client }: Exchange): Entry[] {
  const working = catalogue.list().filter((definition) => mayUse(client, definition));
  const broken = catalogue.reports
    .filter(({ problems }) => problems.length)
    .map(({ title, file, problems }) => ({
      id: title ?? parse(file).name,
      problems: `${basename(file)}: ${problems.join('; ')}`,
    }))
    .filter(({ id }) => !catalogue.lookUp(id) && mayUse(client, { title: id, aliases: [] }));
  return [...working.map((definition) => ({ id: catalogue.publishedId(definition), definition })), ...broken];
}

export async function summaryOf({ id, definition, problems }: Entry, { baseUrl, services }: Exchange): Promise<object> {
  const unavailable = definition ? await services.unavailableReason(definition) : problems;
  const method = definition?.method;
  const path = `/processes/${encodeURIComponent(id)}`;
  return {
    id,
    title: definition ? nameOf(definition) : id,
    description: definition?.abstract ?? '',
    version: definition?.version ?? '0.0.0',
    keywords: definition?.keywords ?? [],
    jobControlOptions: ['sync-execute', 'async-execute', 'dismiss'],
    outputTransmission: ['value', 'reference'],
    mutable: definition ? !!definition.deployment : !!services.deployer.deploymentOf(id),
    deploymentProfile: definition?.deployment?.profile,
    unavailable,
    'x-dockwps': method && { method: { kind: method.kind, accepts: method.accepts, produces: method.produces } },
    links: [
      link(baseUrl, path, 'self', 'The description'),
      link(baseUrl, `${path}/execution`, `${OGC_REL}execute`, 'Execute'),
    ],
  };
}

export async function listProcesses(exchange: Exchange): Promise<void> {
  const parameters = parametersOf(exchange);
  const [limit, offset] = [limitOf(parameters, PROCESSES_PER_PAGE), wholeNumber(parameters, 'offset', 0) ?? 0];
  const entries = entriesFor(exchange);
  const links = pageLinks(exchange, '/processes', {
    next: offset + limit < entries.length && { offset: String(offset + limit) },
    prev: offset > 0 && { offset: String(Math.max(0, offset - limit)) },
  });
  const processes = await Promise.all(entries.slice(offset, offset + limit).map((entry) => summaryOf(entry, exchange)));
  sendJson(exchange.response, { processes, links });
}

export async function describeProcess(exchange: Exchange, id: string): Promise<void> {
  const broken = entriesFor(exchange).find((entry) => entry.id === id && entry.problems);
  if (broken) return sendJson(exchange.response, { ...(await summaryOf(broken, exchange)), inputs: {}, outputs: {} });
  const definition = findProcess(exchange, id);
  if (exchange.request.get('purpose') !== 'prefetch') exchange.services.onDescribed([definition.title]);
  const styles = link(exchange.baseUrl, `/processes/${encodeURIComponent(id)}/styles/`, 'style').href;
  const summary = await summaryOf({ id, definition }, exchange);
  sendJson(exchange.response, { ...summary, ...(await processDetails(asCalled(definition, id), styles)) });
}

export async function showStyle(exchange: Exchange, id: string): Promise<void> {
  const { request, response } = exchange;
  const definition = findProcess(exchange, id);
  const style = await loadStyle(named(definition, 'output', String(request.params.output)));
  if (!style) throw new ServiceError('notFound', 'That output has no style.');
  sendBytes(response.set(SANDBOX_HEADERS), 200, SLD_TYPE, await style.bytes());
}
