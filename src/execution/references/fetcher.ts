import type { DataBlob } from '../../blob/blob.js';
import type { Scratch } from '../../blob/scratch.js';
import { errorCode, messageOf, quote, ServiceError } from '../../common/errors.js';
import { formatSize, type Limits, tooLarge } from '../../common/limits.js';
import { withoutLogin } from '../../common/urls.js';
import type { ReferenceValue } from '../request.js';
import type { Wanted } from '../wanted.js';
import { AddressPolicy, Refusal } from './address-policy.js';
import { type Answer, describedBy, type Fetched, urlIn } from './answer.js';
import { allowedObject, type BucketSettings, isS3 } from './bucket-policy.js';
import type { BucketReader } from './bucket-reader.js';
import { FEATURES, FEATURES_ACCEPT, itemsUrl } from './collection.js';
import { Conversation, decompressed, httpUrl, type Incoming, type Outgoing } from './conversation.js';
import { Download } from './download.js';
import type { GuardedClient } from './guarded-client.js';

const TRANSPORT_HEADERS =
  /^(host|content-length|connection|transfer-encoding|keep-alive|upgrade|expect|te|trailer|proxy-authorization)$/;
const USER_AGENT = { 'user-agent': 'dockwps' };
/** What a BodyReference holds: a request in any syntax. */
const REQUEST_BODY: Wanted = { anything: false, types: ['text/xml', 'application/json', 'text/plain'] };

export interface FetchSettings extends Limits, BucketSettings {
  allowHost: string[];
  fetchTimeout: number;
  timeout: number;
}

/** Gives the data of one of the server's own result URLs, or nothing for any other URL. */
export type OwnResults = (url: URL, owner?: string, isFolder?: boolean) => Promise<Fetched | undefined>;

export interface FetchContext {
  inputTitle: string;
  wanted: Wanted;
  owner?: string;
  scratch: Scratch;
  signal: AbortSignal;
  note(message: string): void;
}

type How = Omit<Outgoing, 'url'> & Pick<ReferenceValue, 'collection'> & { headers: Record<string, string> };

/** A request to another server's JSON API. */
export interface ApiCall extends Omit<Outgoing, 'url'> {
  href: string;
  headers?: Record<string, string>;
  /** The most bytes that the answer may have. */
  most: number;
}

export class Fetcher {
  private guarded?: Promise<GuardedClient>;
  private buckets?: Promise<BucketReader>;

  constructor(
    private readonly settings: FetchSettings,
    private readonly ownResults?: OwnResults,
  ) {}

  async fetch(reference: ReferenceValue, context: FetchContext): Promise<Fetched> {
    const { href, method, body, bodyReference, collection } = reference;
    const headers = reference.headers
      .map(([name, value]) => [name.toLowerCase(), value] as const)
      .filter(([name]) => !TRANSPORT_HEADERS.test(name));
    const sent: Fetched | undefined = bodyReference
      ? await this.fetchBody(bodyReference, context)
      : body && { blob: body.blob };
    const contentType = sent && { 'content-type': sent.contentType ?? (await guessType(sent.blob)) };
    const allHeaders = {
      ...USER_AGENT,
      ...contentType,
      ...(collection && { accept: FEATURES_ACCEPT }),
      ...Object.fromEntries(headers),
    };
    return this.download(href, { method, headers: allHeaders, body: sent?.blob, collection }, context);
  }

  /** The request that a BodyReference names. */
  fetchBody(href: string, context: Omit<FetchContext, 'wanted'>): Promise<Fetched> {
    return this.download(href, { method: 'GET', headers: USER_AGENT }, { ...context, wanted: REQUEST_BODY });
  }

  /** Under the same policy as a reference. Throws an error that says why it failed. */
  async call(
    { href, headers, most, ...how }: ApiCall,
    scratch: Scratch,
    signal: AbortSignal,
  ): Promise<Answer & { location?: string }> {
    try {
      const url = httpUrl(href);
      const conversation = new Conversation(
        await this.client(),
        url,
        { ...USER_AGENT, accept: 'application/json', ...headers },
        signal,
      );
      const response = await conversation.fetch({ url, ...how });
      const cap = { bytes: most, error: (): Error => new Error(`the answer is larger than ${formatSize(most)}`) };
      const blob = await scratch.collect(decompressed(response), cap);
      if (response.lostBody) throw new Error('a redirect turned the POST into a GET');
      const location = response.headers.location && urlIn(response.headers.location);
      return {
        ...describedBy(response.headers),
        blob,
        url: response.url,
        status: response.statusCode,
        isFragment: false,
        location,
      };
    } catch (error) {
      throw errorCode(error) === 'ENOSPC' ? error : new Error(this.explain(error));
    }
  }

  /** Posts under the same policy as a reference, and throws an error that says why it failed. */
  async post(href: string, body: DataBlob, headers: Record<string, string>): Promise<void> {
    try {
      const signal = AbortSignal.timeout(Math.ceil(this.settings.fetchTimeout * 1000));
      await new Conversation(await this.client(), httpUrl(href), headers, signal).deliver(body);
    } catch (error) {
      throw error instanceof Refusal ? error : new Error(this.explain(error));
    }
  }

  async close(): Promise<void> {
    (await this.buckets)?.close();
    await (await this.guarded)?.close();
  }

  /** undici takes a tenth of a second to load, which most commands can save. */
  private client(): Promise<GuardedClient> {
    const { allowHost, fetchTimeout } = this.settings;
    this.guarded ??= import('./guarded-client.js').then(
      ({ GuardedClient }) => new GuardedClient(new AddressPolicy(allowHost), fetchTimeout * 1000),
    );
    return this.guarded;
  }

  /** Only a reference itself can name an object: a redirect or a link to a next page must be http or https. */
  private async fromBucket(href: string, url: URL, deadline: AbortController): Promise<Incoming> {
    const { s3Endpoint, fetchTimeout } = this.settings;
    const object = allowedObject(href, this.settings);
    this.buckets ??= import('./bucket-reader.js').then(
      ({ BucketReader }) => new BucketReader(s3Endpoint, fetchTimeout * 1000),
    );
    return (await this.buckets).read(object, url, deadline);
  }

  private async download(href: string, { headers, collection, ...how }: How, context: FetchContext): Promise<Fetched> {
    const { inputTitle, scratch } = context;
    const wanted = collection && context.wanted.anything ? FEATURES : context.wanted;
    const shown = quote(withoutLogin(href));
    const note = (text: string): void => context.note(`The input "${inputTitle}" from ${shown}: ${text}.`);
    const cap = {
      bytes: this.settings.maxInput,
      error: (): Error => tooLarge(`The reference of "${inputTitle}"`, this.settings, 'maxInput', inputTitle),
    };
    const deadline = new AbortController();
    const cancel = (): void => deadline.abort(context.signal.reason);
    const seconds = this.settings.timeout;
    const timer = setTimeout(() => deadline.abort(new Error(`it took over ${seconds} s (--timeout)`)), seconds * 1000);
    context.signal.addEventListener('abort', cancel);
    let download: Download | undefined;
    try {
      context.signal.throwIfAborted();
      if (/^\s*(<|%3C|&lt;|\{)/i.test(href))
        throw new Error('an href must be a URL; send a document as the value, or a request as the Body of a Reference');
      const isPlain = how.method === 'GET' && !collection;
      const isObject = isS3(href) && URL.canParse(href);
      if (isObject && !isPlain) throw new Error('an object in S3 takes no POST, and is no collection');
      const url = isObject ? new URL(href) : httpUrl(href);
      const own = isPlain && !isObject && (await this.ownResults?.(url, context.owner, wanted.isFolder));
      if (own) return { ...own, isOwnResult: true, blob: await scratch.adopt(own.blob) };
      const conversation = new Conversation(await this.client(), url, headers, deadline.signal);
      const fetch = (request: Outgoing): Promise<Incoming> =>
        isObject && request.url === url ? this.fromBucket(href, url, deadline) : conversation.fetch(request);
      download = new Download({ fetch }, { wanted, isRange: 'range' in headers, scratch, cap, note });
      const describe = download.receive.bind(download, { url, ...how });
      return await download.run({ url: collection ? await itemsUrl(url, collection, describe) : url, ...how });
    } catch (error) {
      context.signal.throwIfAborted();
      if (error instanceof ServiceError || errorCode(error) === 'ENOSPC') throw error;
      const reason = `${download?.page ? `for page ${download.page}, ` : ''}${this.explain(deadline.signal.reason ?? error)}`;
      const message = `The input "${inputTitle}" could not be fetched from ${shown}: ${reason}.`;
      throw new ServiceError('dataNotAccessible', message, inputTitle);
    } finally {
      clearTimeout(timer);
      context.signal.removeEventListener('abort', cancel);
      deadline.abort();
    }
  }

  private explain(error: unknown): string {
    const code = errorCode(error) ?? '';
    if (/TIMEOUT$/.test(code)) return `the server was silent for ${this.settings.fetchTimeout} s (--fetch-timeout)`;
    if (/^(UND_ERR_SOCKET|UND_ERR_RES_CONTENT_LENGTH_MISMATCH|ECONNRESET|Z_BUF_ERROR)$/.test(code))
      return 'the answer broke off';
    return /^E[A-Z_]+$/.test(code) && !code.startsWith('ERR') ? `no connection (${code})` : messageOf(error);
  }
}

async function guessType(body: DataBlob): Promise<string> {
  const first = (await body.slice(0, 256)).toString().trim()[0];
  return first === '<' ? 'text/xml' : first === '{' ? 'application/json' : 'text/plain';
}
