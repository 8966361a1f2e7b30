import { DataError, quote } from '../../common/errors.js';
import { fanOut } from '../../common/fan-out.js';
import { withoutLogin } from '../../common/urls.js';
import type { Execution } from '../../execution/context.js';
import type { Fetched } from '../../execution/references/answer.js';
import type { PendingValue } from '../../execution/request.js';
import type { Wanted } from '../../execution/wanted.js';
import { stac } from '../../formats/modules/stac.js';
import { rethrowAt } from '../../formats/problems.js';
import { readStac, type StacLink, type StacObject } from '../../formats/stac.js';
import { isRemote } from '../document/locations.js';

export const FETCHES_AT_ONCE = 4;
const MOST_DOCUMENTS = 1000;
const DOCUMENT: Wanted = { anything: false, types: stac.mimeTypes };

/** With the URL that its links are relative to. */
export type Located = { object: StacObject; base?: string; pages?: Fetched['pages'] };

/** The STAC that a caller gave for an input, and all that it links to. */
export class StacSource {
  private readonly href?: string;

  constructor(
    private readonly value: PendingValue,
    private readonly title: string,
    private readonly execution: Execution,
  ) {
    this.href = value.kind === 'reference' ? value.href : value.origin?.href;
  }

  /** The caller's headers and login go to the origin that the caller named, and to no other. */
  fetch(target: string, wanted: Wanted, signal: AbortSignal): Promise<Fetched> {
    const { fetcher, owner, scratch, note } = this.execution;
    const home = this.href && URL.canParse(this.href) ? new URL(this.href) : undefined;
    const url = new URL(target);
    const isHome = url.protocol === home?.protocol && url.host === home.host;
    const lacksLogin = isHome && !!(home.username || home.password) && !url.username && !url.password;
    const href = lacksLogin ? Object.assign(url, { username: home.username, password: home.password }).href : target;
    const headers = isHome && this.value.kind === 'reference' ? this.value.headers.filter(isForAnyFile) : [];
    return fetcher.fetch(
      { kind: 'reference', href, method: 'GET', headers },
      { inputTitle: this.title, wanted, owner, scratch, signal, note },
    );
  }

  /** The Items that the first document is, holds or links to. */
  async items(first: Fetched): Promise<Located[]> {
    const items: Located[] = [];
    const seen = new Set<string>();
    let pending = [await this.located(first, this.href)];
    if (this.value.kind === 'inline' && pending[0]?.object.features && pending[0].object.links.some(isNext))
      this.execution.note(`"${this.title}" is one page of several. To have the others fetched too, give its URL.`);
    while (pending.length) {
      for (const { object, base, pages = [] } of pending) {
        if (object.type === 'Feature') items.push({ object, base });
        const bases = pages.flatMap(({ url, count }) => Array<string>(count).fill(url.href));
        for (const [at, item] of object.features?.entries() ?? [])
          items.push({ object: item, base: selfOf(item) ?? bases[at] ?? base });
      }
      const fresh = pending.flatMap(partsOf).filter((href) => !seen.has(href) && seen.add(href));
      if (seen.size > MOST_DOCUMENTS || items.length > MOST_DOCUMENTS)
        throw new DataError(`it has more than ${MOST_DOCUMENTS} items and catalogues`);
      pending = await fanOut(fresh, FETCHES_AT_ONCE, (href, _, stop) => this.linked(href, stop), this.execution.signal);
    }
    if (items.length === 0) throw new DataError('it has no STAC Item');
    return items;
  }

  private async linked(href: string, signal: AbortSignal): Promise<Located> {
    const fetched = await this.fetch(href, DOCUMENT, signal);
    return this.located(fetched, href).catch((error: unknown) => rethrowAt(quote(withoutLogin(href)), error));
  }

  private async located({ blob, url, pages }: Fetched, href?: string): Promise<Located> {
    const object = await readStac(blob, this.execution.limits.maxDepth);
    return { object, pages, base: url?.href ?? href ?? selfOf(object) };
  }
}

/** The others describe the request for the first document. */
const isForAnyFile = ([name]: readonly [string, string]): boolean => !/^(accept$|range$|content-|if-)/i.test(name);

const isNext = ({ rel }: StacLink): boolean => rel === 'next';

const selfOf = ({ links }: StacObject): string | undefined =>
  links.find(({ rel, href }) => rel === 'self' && isRemote(href))?.href;

function partsOf({ object, base }: Located): string[] {
  if (object.features || object.type === 'Feature') return [];
  return object.links.filter(({ rel }) => rel === 'item' || rel === 'child').map((link) => urlOf(link, base));
}

export function urlOf({ href }: StacLink, base?: string): string {
  const url = URL.canParse(href, base) ? new URL(href, base).href : '';
  if (isRemote(url)) return url;
  const remedy = base || url ? '' : ', or a "self" link,';
  throw new DataError(`expected an http, https or s3 URL${remedy} for its link to ${quote(withoutLogin(href))}`);
}
