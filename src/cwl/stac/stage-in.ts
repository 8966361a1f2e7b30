import { posix } from 'node:path';
import type { DataBlob } from '../../blob/blob.js';
import { DataError, quote } from '../../common/errors.js';
import { fanOut } from '../../common/fan-out.js';
import { withoutLogin } from '../../common/urls.js';
import type { Execution } from '../../execution/context.js';
import { callersName, safeName } from '../../execution/file-names.js';
import type { Fetched } from '../../execution/references/answer.js';
import type { PendingValue } from '../../execution/request.js';
import { isNeverText, type Wanted } from '../../execution/wanted.js';
import { essenceOf } from '../../formats/format.js';
import { type Folder, FolderBuilder } from '../../formats/modules/directory/folder.js';
import {
  CATALOG_FILE,
  catalogOf,
  readStac,
  type StacLink,
  type StacObject,
  stac,
  writeStac,
} from '../../formats/modules/stac.js';
import { isRemote } from '../document/locations.js';

const FETCHES_AT_ONCE = 4;
const MOST_DOCUMENTS = 1000;
const DOCUMENT: Wanted = { anything: false, types: stac.mimeTypes };
/** In the folder, these links would lead out of its own catalogue. */
const STRUCTURE = ['self', 'root', 'parent', 'child', 'item'];

/** With the URL that its links are relative to. */
type Located = { object: StacObject; base?: string };

/** A folder with `catalog.json`, and for each item a subfolder with its JSON and all its assets. */
export async function stageIn(
  first: Fetched,
  value: PendingValue,
  title: string,
  execution: Execution,
): Promise<Folder> {
  const { fetcher, owner, scratch, note, limits } = execution;
  const source = value.kind === 'reference' ? value : undefined;
  const builder = new FolderBuilder({ bytes: limits.maxInput, flag: '--max-input' });
  const fetch = (href: string, wanted: Wanted, signal: AbortSignal): Promise<Fetched> => {
    const headers = source && isSameOrigin(href, source.href) ? source.headers : [];
    return fetcher.fetch(
      { kind: 'reference', href, method: 'GET', headers },
      { inputTitle: title, wanted, owner, scratch, signal, note },
    );
  };
  const located = async ({ blob, url }: Fetched, href?: string): Promise<Located> => {
    const object = await readStac(blob, limits.maxDepth);
    // A login in the URL holds for its own server, also after a redirect within it.
    return {
      object,
      base:
        href && url && isSameOrigin(href, url.href)
          ? new URL(url.pathname + url.search, href).href
          : (url?.href ?? href ?? selfOf(object)),
    };
  };

  const items: Located[] = [];
  const seen = new Set<string>();
  for (
    let pending = [await located(first, source?.href ?? (value.kind === 'inline' ? value.origin?.href : undefined))];
    pending.length;
  ) {
    const linked: string[] = [];
    for (const { object, base } of pending) {
      if (object.features) items.push(...object.features.map((item) => ({ object: item, base: selfOf(item) ?? base })));
      else if (object.type === 'Feature') items.push({ object, base });
      else
        linked.push(
          ...object.links.filter(({ rel }) => rel === 'item' || rel === 'child').map((link) => urlOf(link, base)),
        );
    }
    const fresh = linked.filter((href) => !seen.has(href) && seen.add(href));
    if (seen.size > MOST_DOCUMENTS || items.length > MOST_DOCUMENTS)
      throw new DataError(`it has more than ${MOST_DOCUMENTS} items and catalogues`);
    pending = await fanOut(
      fresh,
      FETCHES_AT_ONCE,
      async (href, _, stop) => located(await fetch(href, DOCUMENT, stop), href),
      execution.signal,
    );
  }
  if (items.length === 0) throw new DataError('it has no STAC Item');

  const put = (path: string, blob: DataBlob): void => {
    builder.reserve(blob.size);
    builder.addFile(builder.admit(path) ?? path, blob);
  };
  const folderName = uniqueNames([CATALOG_FILE]);
  const links: StacLink[] = [];
  const downloads: { path: string; href: string; type?: string }[] = [];
  for (const { object, base } of items) {
    const folder = folderName(String(object.id ?? ''), 'item');
    const fileName = uniqueNames([`${folder}.json`]);
    const names = new Map<string, string>();
    const assets = Object.entries(object.assets ?? {}).map(([key, asset]) => {
      const href = urlOf(asset, base);
      if (!names.has(href)) {
        names.set(href, fileName(callersName({ href }), key));
        downloads.push({ path: `${folder}/${names.get(href)}`, href, type: asset.type });
      }
      return [key, { ...asset, href: `./${names.get(href)}` }];
    });
    const outside = object.links
      .filter(({ rel = '', href }) => !STRUCTURE.includes(rel) && URL.canParse(href, base))
      .map((link) => ({ ...link, href: withoutLogin(new URL(link.href, base).href) }));
    const upward = ['root', 'parent'].map((rel) => ({ rel, href: `../${CATALOG_FILE}`, type: 'application/json' }));
    put(
      `${folder}/${folder}.json`,
      writeStac({ ...object, links: [...upward, ...outside], assets: Object.fromEntries(assets) }),
    );
    links.push({ rel: 'item', href: `./${folder}/${folder}.json`, type: 'application/geo+json' });
  }
  put(CATALOG_FILE, writeStac(catalogOf('catalog', `The input "${title}".`, links)));
  const download = async (
    { path, href, type = '' }: (typeof downloads)[0],
    _: number,
    stop: AbortSignal,
  ): Promise<void> =>
    // A web page or an error report in place of an image is refused.
    put(
      path,
      (await fetch(href, { anything: !isNeverText(String(type)), types: [essenceOf(String(type))] }, stop)).blob,
    );
  await fanOut(downloads, FETCHES_AT_ONCE, download, execution.signal);
  return builder.finish();
}

const selfOf = ({ links }: StacObject): string | undefined =>
  links.find(({ rel, href }) => rel === 'self' && isRemote(href))?.href;

function isSameOrigin(one: string, other: string): boolean {
  const originOf = (href: string): string | false =>
    URL.canParse(href) && `${new URL(href).protocol}//${new URL(href).host}`;
  return originOf(one) === originOf(other);
}

function urlOf({ href }: StacLink, base?: string): string {
  const url = URL.canParse(href, base) ? new URL(href, base).href : '';
  if (isRemote(url)) return url;
  throw new DataError(
    `expected an http, https or s3 URL${base ? '' : ', or a "self" link'} for its link to ${quote(withoutLogin(href))}`,
  );
}

/** Gives safe names, of which no two are the same. */
function uniqueNames(taken: string[]): (wanted: string, otherwise: string) => string {
  const names = new Set(taken);
  return (wanted, otherwise) => {
    const { name, ext } = posix.parse(safeName(wanted) || safeName(otherwise) || 'asset');
    let unique = name + ext;
    for (let count = 2; names.has(unique); count++) unique = `${name}-${count}${ext}`;
    names.add(unique);
    return unique;
  };
}
