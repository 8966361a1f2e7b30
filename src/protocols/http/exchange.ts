import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline, type Readable } from 'node:stream';
import { createUnzip } from 'node:zlib';
import { errorCode, quote, ServiceError } from '../../common/errors.js';
import { type Limits, tooLarge } from '../../common/limits.js';
import type { Logger } from '../../common/log.js';
import type { Caller, JobService } from '../../jobs/service.js';
import type { Catalogue } from '../../process/catalogue.js';
import { Scratch } from '../../storage/scratch.js';
import type { ServiceTemplates } from '../wps/templates.js';

/** How long the rest of a refused body is read, so that its sender gets to see the answer. */
const LINGER_MS = 5000;

export interface HttpSettings extends Limits {
  publicUrl?: string;
  corsOrigin: string[];
}

/** What the routes work with. */
export interface Services {
  catalogue: Catalogue;
  jobs: JobService;
  pools(): object[];
  templates: ServiceTemplates;
  settings: HttpSettings;
  scratchRoot: string;
  log: Logger;
}

/** The server's address as this caller knows it, with no slash at the end. */
export function baseUrlOf({ headers, socket }: IncomingMessage, { publicUrl }: HttpSettings): string {
  const host = /^[\w.\-:[\]]+$/.test(headers.host ?? '') ? headers.host : `localhost:${socket.localPort}`;
  return publicUrl ?? `http://${host}`;
}

/** One request and its response, with the scratch space that lasts until the response is sent. */
export class Exchange implements Caller {
  readonly scratch: Scratch;

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
    readonly services: Services,
  ) {
    this.scratch = new Scratch(services.scratchRoot);
  }

  onDeparture(listener: () => void): void {
    const { response } = this;
    if (response.destroyed) listener();
    else response.once('close', () => response.writableFinished || listener());
  }

  get baseUrl(): string {
    return baseUrlOf(this.request, this.services.settings);
  }

  async *body(): AsyncGenerator<Buffer> {
    const { settings } = this.services;
    if (Number(this.request.headers['content-length']) > settings.maxRequest)
      throw tooLarge('The request', settings, 'maxRequest');
    let size = 0;
    try {
      for await (const chunk of this.decodedBody()) {
        size += chunk.length;
        if (size > settings.maxRequest) throw tooLarge('The request', settings, 'maxRequest');
        yield chunk;
      }
    } catch (error) {
      if (!/^(Z_|ECONNRESET|ERR_STREAM_PREMATURE)/.test(errorCode(error) ?? '')) throw error;
      throw new ServiceError('invalidParameter', "The request's body is damaged or broke off.", 'request');
    }
  }

  async release(): Promise<void> {
    const { request } = this;
    if (!request.complete) {
      setTimeout(() => request.complete || request.destroy(), LINGER_MS).unref();
      request.resume();
    }
    await this.scratch.dispose();
  }

  private decodedBody(): AsyncIterable<Buffer> {
    const encoding = this.request.headers['content-encoding']?.toLowerCase() ?? 'identity';
    const raw = this.request.iterator({ destroyOnReturn: false });
    // Some clients put their character set here.
    if (/^(identity|utf-?8)$/.test(encoding)) return raw;
    if (/^(x-)?gzip$|^deflate$/.test(encoding)) return pipeline(raw, createUnzip(), () => {}) as Readable;
    throw new ServiceError('invalidParameter', `The Content-Encoding ${quote(encoding)} is not supported.`, 'request');
  }
}
