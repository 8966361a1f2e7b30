import { readWhole } from '../api/read.js';
import { isObject } from '../api/types.js';
import { asText } from '../ui/words.js';

export const CATALOG_FILE = 'catalog.json';
const MOST_DOCUMENTS = 200;
const READS_AT_ONCE = 6;
const LARGEST_MEBIBYTES = 16;

type Json = Record<string, unknown>;

export interface StacAsset {
  key: string;
  title: string;
  href: string;
  /** Set if it is one of the result's own files. */
  url?: string;
  isGeoTiff: boolean;
}

export interface StacItem {
  id: string;
  time: string;
  geometry: unknown;
  assets: StacAsset[];
}

export interface StacItems {
  items: StacItem[];
  /** The linked items and catalogues that were not read. */
  unread: number;
}

/** The URLs of a folder's files, by their paths. */
export type Files = ReadonlyMap<string, string>;

const objectsIn = (value: unknown): Json[] => (Array.isArray(value) ? value.filter(isObject) : []);

/** The path that a relative href means, from the document at `from`. */
function pathOf(href: unknown, from: string): string | undefined {
  try {
    const url = new URL(String(href), `folder:/${from.split('/').map(encodeURIComponent).join('/')}`);
    return url.protocol === 'folder:' && !url.host ? decodeURIComponent(url.pathname.slice(1)) : undefined;
  } catch {
    return undefined;
  }
}

function itemOf({ id, properties, geometry, assets }: Json, path: string, files: Files): StacItem {
  const { datetime, start_datetime: start, end_datetime: end } = isObject(properties) ? properties : ({} as Json);
  const assetOf = (key: string, { href, title, type }: Json): StacAsset => ({
    ...{ key, title: asText(title), href: asText(href), url: files.get(pathOf(href, path) ?? '') },
    isGeoTiff: type ? /^image\/(geo)?tiff/i.test(asText(type)) : /\.tiff?$/i.test(asText(href)),
  });
  return {
    id: asText(id),
    time: asText(datetime) || [start, end].map(asText).filter(Boolean).join(' to '),
    geometry,
    assets: Object.entries(isObject(assets) ? assets : {}).flatMap(([key, asset]) =>
      isObject(asset) ? assetOf(key, asset) : [],
    ),
  };
}

/** The items of a folder's catalogue. Only its own files are read, so the page asks no other host. */
export async function readItems(files: Files): Promise<StacItems> {
  const items: StacItem[] = [];
  const paths = [CATALOG_FILE];
  const seen = new Set(paths);
  let [read, unread] = [0, 0];
  const load = async (path: string): Promise<[string, unknown]> => {
    const text = await readWhole(files.get(path) as string, LARGEST_MEBIBYTES);
    try {
      return [path, JSON.parse(text)];
    } catch {
      return [path, undefined];
    }
  };
  while (read < Math.min(paths.length, MOST_DOCUMENTS)) {
    const batch = paths.slice(read, Math.min(read + READS_AT_ONCE, MOST_DOCUMENTS));
    read += batch.length;
    for (const [path, json] of await Promise.all(batch.map(load))) {
      if (!isObject(json)) continue;
      const own = json.type === 'Feature' ? [json] : objectsIn(json.features);
      for (const item of own) if (item.stac_version) items.push(itemOf(item, path, files));
      const links = json.stac_version && own.length === 0 ? objectsIn(json.links) : [];
      for (const { href } of links.filter(({ rel }) => rel === 'item' || rel === 'child')) {
        const target = pathOf(href, path);
        if (target === undefined || !files.has(target)) unread++;
        else if (!seen.has(target)) paths.push(target);
        seen.add(target ?? '');
      }
    }
  }
  const shown = items.slice(0, MOST_DOCUMENTS);
  return { items: shown, unread: unread + paths.length - read + items.length - shown.length };
}
