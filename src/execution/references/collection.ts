import { jsonOrNothing, stringOf } from '../../common/json.js';
import type { Wanted } from '../wanted.js';
import type { Answer } from './answer.js';

const LARGEST_DESCRIPTION = 1024 * 1024;

type Link = { href?: unknown; rel?: unknown; type?: unknown };

/** What a collection is to an input that takes any file, whose pages would otherwise not be joined. */
export const FEATURES: Wanted = {
  anything: false,
  types: ['application/geo+json', 'application/json', 'application/gml+xml'],
};
export const FEATURES_ACCEPT = 'application/geo+json, application/json;q=0.9';

/** The URL of the features that a collection's query asks for. `describe` fetches the collection's own document. */
export async function itemsUrl(
  collection: URL,
  query: Record<string, string>,
  describe: () => Promise<Answer>,
): Promise<URL> {
  const url = /\/items\/?$/.test(collection.pathname) ? new URL(collection) : await itemsLink(await describe());
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  return url;
}

async function itemsLink({ blob, url }: Answer): Promise<URL> {
  const json = blob.size <= LARGEST_DESCRIPTION ? jsonOrNothing(String(await blob.bytes())) : undefined;
  const links = (json as { links?: unknown } | undefined)?.links;
  const items = (Array.isArray(links) ? (links as Link[]) : []).filter((link) => link?.rel === 'items');
  const link = [/geo\+json/, /\/json/, /gml/, /^undefined$/]
    .map((type) => items.find((each) => type.test(stringOf(each.type))))
    .find(Boolean);
  if (typeof link?.href === 'string' && URL.canParse(link.href, url.href)) return new URL(link.href, url);
  throw new Error('it is not a collection of OGC API - Features, since it has no link to its items in GeoJSON or GML');
}
