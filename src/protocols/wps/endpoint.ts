import type { IncomingMessage, ServerResponse } from 'node:http';
import { ServiceError, toFault } from '../../common/errors.js';
import { writeDocument } from '../../formats/xml-write.js';
import { Exchange, type Services } from '../http/exchange.js';
import { sendBytes, sendXml, XML_TYPE } from '../http/send.js';
import { allOfferings } from './describe.js';
import type { Dialect, Offering, Operation } from './dialect.js';
import { exceptionReport, httpStatusOf } from './exceptions.js';
import { RequestParser } from './parse.js';
import { Query } from './query.js';

const RETRY_AFTER_SECONDS = 5;

/** One address for both versions of WPS. The first dialect answers a request that names none. */
export class WpsEndpoint {
  private readonly capabilities = new Map<Dialect, { baseUrl: string; processes: unknown; document: Buffer }>();

  constructor(
    private readonly services: Services,
    private readonly dialects: [Dialect, ...Dialect[]],
  ) {}

  handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const parser = new RequestParser(this.dialects, new Query(request.url ?? ''));
    const answer = async (exchange: Exchange): Promise<void> => {
      const operation = await this.read(parser, exchange);
      await this.perform(operation, parser.dialect, exchange);
    };
    return this.respond(request, response, answer, () => parser.dialect);
  }

  /** Runs `answer`, and turns whatever it throws into an exception report. */
  async respond(
    request: IncomingMessage,
    response: ServerResponse,
    answer: (exchange: Exchange) => Promise<void>,
    dialect = (): Dialect => this.dialects[0],
  ): Promise<void> {
    const exchange = new Exchange(request, response, this.services);
    try {
      await answer(exchange);
    } catch (error) {
      if (response.headersSent || response.destroyed) return void response.destroy();
      if (!(error instanceof ServiceError)) this.services.log.error('a request failed', { error });
      const fault = toFault(error);
      const { exceptions } = dialect();
      const status = httpStatusOf(fault, exceptions);
      if (status === 503) response.setHeader('retry-after', RETRY_AFTER_SECONDS);
      await sendXml(response, exceptionReport(fault, exceptions), status);
    } finally {
      await exchange.release();
    }
  }

  private async read(parser: RequestParser, exchange: Exchange): Promise<Operation> {
    const { method, headers } = exchange.request;
    if (method === 'GET' || method === 'HEAD') return parser.fromQuery();
    if (method !== 'POST') throw new ServiceError('operationNotSupported', 'WPS takes GET and POST only.', method);
    const charset = /charset="?([\w-]+)/i.exec(headers['content-type'] ?? '')?.[1];
    return parser.fromBody(exchange.body(), charset, exchange.scratch, this.services.settings);
  }

  private async perform(operation: Operation, dialect: Dialect, exchange: Exchange): Promise<void> {
    switch (operation.name) {
      case 'GetCapabilities':
        return sendBytes(exchange.response, 200, XML_TYPE, this.capabilitiesOf(dialect, exchange));
      case 'DescribeProcess':
        return sendXml(exchange.response, dialect.describe(this.offerings(operation.identifiers), exchange));
      case 'Execute':
        return dialect.execute(operation, exchange);
      default:
        return dialect.actOnJob?.(operation, exchange);
    }
  }

  private capabilitiesOf(dialect: Dialect, exchange: Exchange): Buffer {
    const { baseUrl } = exchange;
    const processes = this.services.catalogue.list();
    const known = this.capabilities.get(dialect);
    if (known?.baseUrl === baseUrl && known.processes === processes) return known.document;
    const document = Buffer.from(writeDocument(dialect.capabilities(exchange)).join(''));
    this.capabilities.set(dialect, { baseUrl, processes, document });
    return document;
  }

  private offerings(identifiers: string[]): Offering[] {
    const { catalogue } = this.services;
    const meansAll = (id: string): boolean => /^all$/i.test(id) && !catalogue.lookUp(id) && catalogue.list().length > 0;
    const found = identifiers.flatMap((id) =>
      meansAll(id) ? allOfferings(catalogue) : { id, definition: catalogue.find(id) },
    );
    return [...new Map(found.map((offering) => [offering.id, offering])).values()];
  }
}
