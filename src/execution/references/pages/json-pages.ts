import type { DataBlob } from '../../../blob/blob.js';
import { jsonOrNothing, stringOf } from '../../../common/json.js';
import { HEAD_BYTES } from '../excerpt.js';
import { type Member, membersOf } from './json-members.js';
import { countIn, type Page, type PageSyntax, totalOf } from './page.js';

/** OData and SensorThings. */
const NEXT_KEYS = ['@odata.nextLink', '@iot.nextLink'];
/** Under these names, APIs of other kinds list their records. */
const LIST_KEYS = ['features', 'data', 'items', 'results', 'records', 'rows', 'entries', 'value'];
const COUNT_KEYS = ['numberMatched', 'numberReturned', 'count'];
/** These are true of one page only. */
const PAGE_KEYS = ['links', 'next', 'previous', 'bbox', 'context', 'exceededTransferLimit', ...NEXT_KEYS];

interface JsonPage extends Page {
  blob: DataBlob;
  /** Those that a joined collection keeps. */
  members: Map<string, Member>;
}

type Json = Record<string, unknown>;

/** GeoJSON from OGC API - Features, STAC, WFS and ArcGIS. */
export const jsonPages: PageSyntax<JsonPage> = {
  async read({ blob }) {
    const found = /^\s*\{/.test(String(await blob.slice(0, 1024))) ? await membersOf(blob) : undefined;
    if (!found) return undefined;
    const members = new Map<string, Member>();
    for (const member of found.members) members.set(String(await parsed(blob, member.start, member.colon)), member);
    const value = async (key: string): Promise<unknown> => {
      const member = members.get(key);
      return member && parsed(blob, member.colon + 1, member.end);
    };
    const inner = async (key: string, name: string): Promise<unknown> =>
      ((await value(key)) as Json | undefined)?.[name];

    const list = members.get('features');
    const type = await value('type');
    // Other JSON has `features` too, such as the names of a model's columns.
    const total = type === 'FeatureCollection' ? await value('totalFeatures') : undefined;
    const matched = countIn((await value('numberMatched')) ?? total ?? (await inner('context', 'matched')));
    const link = nextLink(await value('links'));
    // A single feature or record may link to its neighbour, which is not the rest of it.
    const isList = LIST_KEYS.some((key) => members.get(key)?.inner) || COUNT_KEYS.some((key) => members.has(key));
    // A member named `next` may also hold an id or a date.
    const plain = await value('next');
    const targets = [
      ...(await Promise.all(NEXT_KEYS.map(value))),
      ...(isList ? [link?.href, /[/?]/.test(stringOf(plain)) && plain] : []),
    ];
    const inProperties = (await inner('properties', 'exceededTransferLimit')) === true;
    const page: JsonPage = {
      blob,
      members: new Map(
        [...members].filter(([key]) => !PAGE_KEYS.includes(key) && !(key === 'properties' && inProperties)),
      ),
      count: list?.inner && list.children,
      matched,
      isSingle: type === 'Feature',
      next: targets.find((target): target is string => typeof target === 'string' && target !== ''),
      exceedsLimit: inProperties || (await value('exceededTransferLimit')) === true,
      crs: JSON.stringify(await value('crs')),
      async *features() {
        if (list?.inner) yield* blob.chunks(...list.inner);
      },
    };
    if (list && !found.isComplete) page.defect = 'the feature collection breaks off before its end';
    if (isList && /^post$/i.test(stringOf(link?.method)))
      page.defect = 'it is one page of several, and the next needs a POST';
    return page;
  },

  async *join(pages) {
    const [{ blob, members }] = pages;
    let separator = '{';
    for (const [key, { start, end }] of members) {
      yield separator;
      separator = ',';
      if (key === 'features') yield* joinedFeatures(pages);
      else if (key === 'numberReturned') yield `"numberReturned":${totalOf(pages)}`;
      else yield* blob.chunks(start, end);
    }
    yield '}';
  },
};

async function* joinedFeatures(pages: Page[]): AsyncGenerator<Buffer | string> {
  yield '"features":[';
  for (const [index, page] of pages.filter(({ count }) => count).entries()) {
    if (index > 0) yield ',';
    yield* page.features();
  }
  yield ']';
}

/** Gives nothing for what is large or broken. Whoever validates the data says what is wrong with it. */
async function parsed(blob: DataBlob, start: number, end: number): Promise<unknown> {
  if (end <= start || end - start > HEAD_BYTES) return undefined;
  const text = String(await blob.slice(start, end - start));
  return jsonOrNothing(text);
}

/** A server may link to the next page in each of its formats. */
function nextLink(links: unknown): Json | undefined {
  if (Array.isArray(links)) {
    const next: Json[] = links.filter((link) => link?.rel === 'next');
    return next.find(({ type }) => /json/.test(stringOf(type))) ?? next[0];
  }
  const next = (links as Json | undefined)?.next;
  return typeof next === 'string' ? { href: next } : (next as Json | undefined);
}
