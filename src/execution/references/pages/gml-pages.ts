import type { SaxesTagNS } from 'saxes';
import { DataError, quote } from '../../../common/errors.js';
import { markedEncoding } from '../../../common/text.js';
import { attributesOf, strictParser } from '../../../formats/check-xml.js';
import { charsetIn } from '../../../formats/format.js';
import { decodeDocument, escapeAttribute, rootOf } from '../../../formats/xml-text.js';
import { type Fetched, isCharset } from '../answer.js';
import { excerptOf, HEAD_BYTES, textOf } from '../excerpt.js';
import { countIn, type Page, type PageSyntax, totalOf } from './page.js';

/** In characters of the decoded document. */
type Span = [start: number, end: number];

interface GmlPage extends Page {
  name: string;
  attributes: Record<string, string>;
  /** The text of its boundedBy element. */
  bounds?: string;
}

/** What a root may say of the number of features: in WFS 2.0, in WFS 1.1, and in GeoServer's words. */
const TOTALS = ['numberMatched', 'numberOfFeatures', 'totalFeatures'];
const CORNER = /(?<=<(?:[\w.-]{1,40}:)?(lower|upper)Corner>)[^<]+/g;

/** The feature collections of WFS, and those of OGC API - Features in GML. */
export const gmlPages: PageSyntax<GmlPage> = {
  async read(answer) {
    if (!isCollection(await answer.blob.slice(0, HEAD_BYTES))) return undefined;
    const { root, count, kept, bounds, truncation, link } = await outlineOf(answer);
    const attributes = attributesOf(root);
    const textAt = async (span: Span): Promise<string> => {
      let text = '';
      for await (const piece of cut(answer, [[span[0], Math.min(span[1], span[0] + HEAD_BYTES)]])) text += piece;
      return text.trim();
    };
    const boundsText = bounds && (await textAt(bounds));
    return {
      name: root.name,
      attributes,
      count,
      bounds: boundsText,
      matched: Math.max(...TOTALS.map((name) => countIn(attributes[name]) ?? 0)),
      next: attributes.next || link,
      crs: /srsName=["']([^"']*)/.exec(boundsText ?? '')?.[1],
      defect: truncation && `the server cut the collection short${excerptOf(Buffer.from(await textAt(truncation)))}`,
      features: () => cut(answer, kept),
    };
  },

  async *join(pages) {
    const [{ name }] = pages;
    const written = Object.entries(joinedAttributes(pages)).map(
      ([key, value]) => ` ${key}="${escapeAttribute(value)}"`,
    );
    yield `<?xml version="1.0" encoding="UTF-8"?>\n<${name}${written.join('')}>${joinedBounds(pages)}`;
    for (const page of pages) yield* page.features();
    yield `\n</${name}>\n`;
  },
};

function isCollection(head: Buffer): boolean {
  return /FeatureCollection$/.test(rootOf(Buffer.from(textOf(head)))?.name ?? '');
}

/** Reads a collection only if it may be a part, which spares the others a parse. */
export async function suspectGmlPage(answer: Fetched): Promise<GmlPage | undefined> {
  const { blob } = answer;
  const head = await blob.slice(0, HEAD_BYTES);
  if (!isCollection(head)) return undefined;
  const ends = textOf(head) + String(await blob.slice(Math.max(0, blob.size - HEAD_BYTES), HEAD_BYTES));
  const number = (name: string): number => Number(new RegExp(`\\s${name}\\s*=\\s*["'](\\d+)`).exec(ends)?.[1] ?? 0);
  const showsPart =
    /\snext\s*=|["']next["']|truncatedResponse|ExceptionReport/.test(ends) ||
    number('numberMatched') > number('numberReturned') ||
    !/FeatureCollection\s*>|FeatureCollection\s[^<]*\/>/.test(ends.slice(-HEAD_BYTES / 2));
  if (showsPart) return gmlPages.read(answer);
  if (!TOTALS.some(number)) return undefined;
  // Only a count can tell. Whether the document is otherwise good enough is for its input to say.
  return gmlPages.read(answer).catch((error) => (error instanceof DataError ? undefined : Promise.reject(error)));
}

interface Outline {
  root: SaxesTagNS;
  count: number;
  /** The root's content, but for what is true of this page only. */
  kept: Span[];
  bounds?: Span;
  truncation?: Span;
  link?: string;
}

async function outlineOf(answer: Fetched): Promise<Outline> {
  const parser = strictParser();
  const outline = { count: 0, kept: [] as Span[] } as Outline;
  const path: string[] = [];
  let start = 0;
  parser.on('opentag', (tag) => {
    if (path.length === 0) [outline.root, start] = [tag, parser.position];
    // A query of several types has a collection for each, inside a member.
    const inCollection = path.length === 2 || (path.length === 4 && path[2] === 'FeatureCollection');
    if (inCollection && /members?$/i.test(path.at(-1) ?? '') && tag.local !== 'FeatureCollection') outline.count++;
    path.push(tag.local);
  });
  parser.on('closetag', (tag) => {
    path.pop();
    if (path.length !== 1) return;
    const span: Span = [start, parser.position];
    const last = outline.kept.at(-1);
    start = parser.position;
    // A member may be a link to a feature that stands elsewhere in the answer.
    if (/member$/i.test(tag.local) && tag.isSelfClosing) outline.count++;
    if (tag.local === 'boundedBy') outline.bounds = span;
    else if (/^(truncatedResponse|(Service)?ExceptionReport)$/.test(tag.local)) outline.truncation = span;
    else if (tag.local === 'link')
      outline.link ??= attributesOf(tag).rel === 'next' ? attributesOf(tag).href : undefined;
    else if (last?.[1] === span[0]) last[1] = span[1];
    else outline.kept.push(span);
  });
  for await (const text of decoded(answer)) parser.write(text);
  parser.close();
  return outline;
}

function decoded({ blob, contentType }: Fetched): AsyncGenerator<string> {
  const charset = [charsetIn(contentType)].find(isCharset);
  return decodeDocument(blob.chunks(), (head) => markedEncoding(head, charset));
}

async function* cut(answer: Fetched, spans: Span[]): AsyncGenerator<string> {
  let offset = 0;
  let index = 0;
  for await (const text of decoded(answer)) {
    for (let span = spans[index]; span && span[0] < offset + text.length; span = spans[++index]) {
      yield text.slice(Math.max(0, span[0] - offset), span[1] - offset);
      if (span[1] > offset + text.length) break;
    }
    if (index === spans.length) return;
    offset += text.length;
  }
}

/** Those of the first page, with the namespaces of all. */
function joinedAttributes(pages: [GmlPage, ...GmlPage[]]): Record<string, string> {
  const { next: _next, previous: _previous, ...joined } = pages[0].attributes;
  for (const [name, uri] of pages.flatMap(({ attributes }) => Object.entries(attributes))) {
    if (!/^xmlns(:|$)/.test(name)) continue;
    joined[name] ??= uri;
    if (joined[name] !== uri) throw new Error(`its pages give ${quote(name)} different meanings`);
  }
  for (const name of ['numberReturned', 'numberOfFeatures']) if (name in joined) joined[name] = String(totalOf(pages));
  return joined;
}

/** The envelope around all pages. It is not simply dropped, since features may take their CRS from it. */
function joinedBounds(pages: GmlPage[]): string {
  const all = pages.flatMap(({ bounds, count }) => (bounds && count ? [bounds] : []));
  const corners = all.flatMap((bounds) => bounds.match(CORNER) ?? []).map((corner) => corner.trim().split(/\s+/));
  const model = all.find((bounds) => bounds.match(CORNER));
  if (!model && pages.some(({ crs }) => crs)) throw new Error('the envelopes of its pages cannot be joined');
  return (model ?? '').replace(CORNER, (_corner, side: string) => {
    const sign = side === 'lower' ? 1 : -1;
    const outermost = (axis: number): string | undefined =>
      corners.map((corner) => corner[axis]).sort((a, b) => sign * (Number(a) - Number(b)))[0];
    return (corners[0] ?? []).map((_value, axis) => outermost(axis)).join(' ');
  });
}
