import { ServiceError } from '../../common/errors.js';
import { charsetIn } from '../../formats/format.js';
import { writeDocument } from '../../formats/xml-write.js';
import { mayUse } from '../../jobs/client.js';
import { asCalled } from '../../process/process-index.js';
import { type Endpoint, endpoint } from '../http/endpoint.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import { withMessages } from '../http/messages.js';
import { bodyOf, type ExecutionReader, withOwnExecutions } from '../http/nesting.js';
import { sendBytes, sendXml, XML_TYPE } from '../http/send.js';
import type { Services } from '../http/services.js';
import { Query } from '../query.js';
import { operationsMetadata } from './describe.js';
import type { Dialect, Offering, Operation } from './dialect.js';
import { exceptionReport, httpStatusOf } from './exceptions.js';
import { RequestParser } from './parse.js';
import type { Profile } from './profiles.js';
import { serviceSections } from './templates.js';

/** One address for both versions of WPS. The first dialect answers a request that names none. */
export class WpsEndpoint {
  private readonly capabilities = new Map<Dialect, { baseUrl: string; processes: unknown; document: Buffer }>();

  constructor(
    private readonly services: Services,
    private readonly dialects: [Dialect, ...Dialect[]],
    private readonly profile: Profile,
  ) {}

  readonly handle = async (exchange: Exchange): Promise<void> => {
    const parser = this.parserOf(exchange);
    await this.perform(await this.read(parser, exchange), parser.dialect, exchange);
  };

  readonly readExecution: ExecutionReader = async (path, url, reference, exchange) => {
    const plain = path.replace(/\/$/, '').toLowerCase();
    if (!this.profile.paths.some((own) => own.toLowerCase() === plain)) return undefined;
    const parser = new RequestParser(this.dialects, new Query(url.search));
    const blob = await bodyOf(reference, exchange);
    // A body that was cut from a request is UTF-8 by now, whatever it declares.
    const operation = blob
      ? await parser.fromBody(blob.chunks(), reference.body && 'utf-8', exchange.scratch, exchange.services.settings)
      : parser.fromQuery();
    return operation.name === 'Execute' ? this.profile.requested(operation, exchange) : undefined;
  };

  /** Whatever `answer` throws becomes an exception report, in the version that the request is known to have. */
  endpoint(answer: (exchange: Exchange) => Promise<void>): Endpoint {
    return endpoint(this.services, answer, (exchange, fault) => {
      const { exceptions } = this.parserOf(exchange).dialect;
      const report = exceptionReport(withMessages(fault, exchange.messages), exceptions);
      return sendXml(exchange.response, report, httpStatusOf(fault, exceptions));
    });
  }

  private parserOf({ request, response: { locals } }: Exchange): RequestParser {
    locals.wpsParser ??= new RequestParser(this.dialects, new Query(request.url));
    return locals.wpsParser;
  }

  private async read(parser: RequestParser, exchange: Exchange): Promise<Operation> {
    const { method, headers } = exchange.request;
    if (method === 'GET' || method === 'HEAD') return parser.fromQuery();
    if (method !== 'POST') throw new ServiceError('operationNotSupported', 'WPS takes GET and POST only.', method);
    return parser.fromBody(
      exchange.body(),
      charsetIn(headers['content-type']),
      exchange.scratch,
      this.services.settings,
    );
  }

  private async perform(operation: Operation, dialect: Dialect, exchange: Exchange): Promise<void> {
    switch (operation.name) {
      case 'GetCapabilities':
        return sendBytes(exchange.response, 200, XML_TYPE, this.capabilitiesOf(dialect, exchange));
      case 'DescribeProcess': {
        const offerings = this.offerings(operation.identifiers, exchange);
        this.services.onDescribed(offerings.map(({ definition }) => definition.title));
        const described = offerings.map(({ id, definition }) => ({
          id,
          definition: this.profile.described(definition),
        }));
        return sendXml(exchange.response, dialect.describe(described, exchange));
      }
      case 'Execute':
        return dialect.execute(
          { ...operation, request: await withOwnExecutions(this.profile.requested(operation, exchange), exchange) },
          exchange,
        );
      default:
        return dialect.actOnJob?.(operation, exchange);
    }
  }

  private capabilitiesOf(dialect: Dialect, exchange: Exchange): Buffer {
    const { baseUrl } = exchange;
    const processes = this.services.catalogue.list();
    // A token that is limited to some processes gets a document of its own.
    const known = exchange.client.processes ? undefined : this.capabilities.get(dialect);
    if (known?.baseUrl === baseUrl && known.processes === processes) return known.document;
    const service = [
      serviceSections(this.services.templates, dialect.version),
      operationsMetadata(dialect, baseUrl + this.profile.paths[0]),
    ];
    const document = Buffer.from(writeDocument(dialect.capabilities(service, allOfferings(exchange))).join(''));
    if (!exchange.client.processes) this.capabilities.set(dialect, { baseUrl, processes, document });
    return document;
  }

  private offerings(identifiers: string[], exchange: Exchange): Offering[] {
    const { catalogue } = this.services;
    const meansAll = (id: string): boolean => /^all$/i.test(id) && !catalogue.lookUp(id) && catalogue.list().length > 0;
    const found = identifiers.flatMap((id) =>
      meansAll(id) ? allOfferings(exchange) : { id, definition: findProcess(exchange, id) },
    );
    return [...new Map(found.map(({ id, definition }) => [id, { id, definition: asCalled(definition, id) }])).values()];
  }
}

function allOfferings({ services: { catalogue }, client }: Exchange): Offering[] {
  return catalogue
    .list()
    .filter((definition) => mayUse(client, definition))
    .map((definition) => ({ id: catalogue.publishedId(definition), definition }));
}
