import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { DataError, DataTooLarge } from '../common/errors.js';
import { formatSize } from '../common/limits.js';
import { decodeText } from '../common/text.js';
import { readJson } from './check-json.js';
import { parseExactly, stringifyExactly } from './exact-json.js';

export const CATALOG_FILE = 'catalog.json';
/** It is parsed on the event loop. */
const LARGEST_DOCUMENT = 16 * 1024 * 1024;

export interface StacLink {
  href: string;
  rel?: string;
  type?: string;
  title?: string;
}

/** A Catalog, a Collection, an Item, or a FeatureCollection of Items. */
export interface StacObject {
  type?: string;
  id?: string;
  stac_version?: string;
  description?: string;
  links: StacLink[];
  assets?: Record<string, StacLink>;
  features?: StacObject[];
}

export async function readStac(blob: DataBlob, maxDepth: number): Promise<StacObject> {
  if (blob.size > LARGEST_DOCUMENT) throw new DataTooLarge(`STAC may have ${formatSize(LARGEST_DOCUMENT)} at most`);
  const bytes = await blob.bytes();
  readJson(bytes, maxDepth);
  return checked(parseExactly(decodeText(bytes)));
}

function checked(json: unknown): StacObject {
  const object = (json ?? {}) as StacObject;
  const { type, stac_version: version, links = [], assets, features } = object;
  if (type === 'FeatureCollection' && Array.isArray(features)) {
    if (features.some((feature) => feature?.type !== 'Feature'))
      throw new DataError('one of its "features" is no Item');
    return {
      ...object,
      links: Array.isArray(links) ? links.filter(hasHref) : [],
      assets: assets && Object.fromEntries(Object.entries(assets).filter(([, asset]) => hasHref(asset))),
      features: features.map(checked),
    };
  }
  if (typeof version !== 'string') throw new DataError('it is JSON, but not STAC: it has no "stac_version"');
  if (type === 'Feature' && (typeof assets !== 'object' || !assets))
    throw new DataError('it is a STAC Item with no "assets"');
  if (!Array.isArray(links) || ![...links, ...Object.values(assets ?? {})].every(hasHref))
    throw new DataError('one of its links or assets has no "href"');
  return { ...object, links, features: undefined };
}

const hasHref = (link?: StacLink): boolean => typeof link?.href === 'string';

export function writeStac(object: StacObject): DataBlob {
  return new MemoryBlob(stringifyExactly(object));
}

export function catalogOf(id: string, description: string, links: StacLink[]): StacObject {
  const root = { rel: 'root', href: `./${CATALOG_FILE}`, type: 'application/json' };
  return { type: 'Catalog', stac_version: '1.0.0', id, description, links: [root, ...links] };
}

/** The object with each href of its links and assets changed. */
export function withHrefs(object: StacObject, change: (link: StacLink) => string): StacObject {
  const changed = (link: StacLink): StacLink => ({ ...link, href: change(link) });
  const assets = object.assets && Object.entries(object.assets).map(([key, asset]) => [key, changed(asset)]);
  const features = object.features?.map((item) => withHrefs(item, change));
  return { ...object, links: object.links.map(changed), assets: assets && Object.fromEntries(assets), features };
}

/** A catalogue that can be read anywhere, since its links are absolute. `folder` is the URL of its folder. */
export async function publishedCatalog(blob: DataBlob, folder: string, maxDepth: number): Promise<DataBlob> {
  const catalog = withHrefs(await readStac(blob, maxDepth), ({ href }) =>
    URL.canParse(href, folder) ? new URL(href, folder).href : href,
  );
  return writeStac({
    ...catalog,
    links: [{ rel: 'self', href: folder + CATALOG_FILE, type: 'application/json' }, ...catalog.links],
  });
}
