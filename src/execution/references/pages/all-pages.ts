import { createHash } from 'node:crypto';
import type { Scratch, SizeCap } from '../../../blob/scratch.js';
import { DataError } from '../../../common/errors.js';
import type { Answer, Fetched } from '../answer.js';
import { gmlPages, suspectGmlPage } from './gml-pages.js';
import { jsonPages } from './json-pages.js';
import { type Page, type PageSyntax, totalOf } from './page.js';

export interface Paging {
  /** The query and the start of the body of the caller's request, in which it may ask for a part. */
  asked: string;
  scratch: Scratch;
  cap: SizeCap;
  fetchPage(href: string, base: URL, number: number): Promise<Answer>;
  note(text: string): void;
}

/** The whole of which an answer may be the first page. Throws if there is more that cannot be had. */
export async function allPages(first: Answer, paging: Paging): Promise<Fetched> {
  if (asksOnlyForCount(paging.asked)) return first;
  const { syntax, page } = await firstPage(first);
  if (page?.count !== undefined) return follow(syntax, page, first, paging);
  if (hasNext(first, page) || page?.defect)
    throw new Error(
      page?.defect ?? 'it is one page of several, and only feature collections in GeoJSON or GML are joined',
    );
  return first;
}

/** Says why an answer is only a part of the data, without fetching the rest. */
export async function whyPartial(answer: Answer, asked: string): Promise<string | undefined> {
  if (asksOnlyForCount(asked)) return undefined;
  try {
    const { page } = await firstPage(answer);
    if (hasNext(answer, page) || page?.exceedsLimit) return 'it is one page of several';
    return page && (page.defect ?? shortfall([page], asked));
  } catch (error) {
    if (error instanceof DataError) return error.message;
    throw error;
  }
}

const hasNext = (answer: Answer, page?: Page): boolean => !page?.isSingle && !!(answer.next || page?.next);

async function firstPage(answer: Answer): Promise<{ syntax: PageSyntax<Page>; page?: Page }> {
  const json = await jsonPages.read(answer);
  if (json) return { syntax: jsonPages, page: json };
  return { syntax: gmlPages, page: await (answer.next ? gmlPages.read(answer) : suspectGmlPage(answer)) };
}

async function follow(syntax: PageSyntax<Page>, page: Page, first: Answer, paging: Paging): Promise<Fetched> {
  const pages: [Page, ...Page[]] = [page];
  const sources = [{ url: first.url, count: page.count ?? 0 }];
  const seen = new Set<string>();
  let isCapped = false;
  for (let answer = first, last = page; ; ) {
    if (last.defect) throw new Error(last.defect);
    const next = last.next ?? answer.next ?? (last.exceedsLimit ? nextByOffset(first, pages, paging.asked) : undefined);
    // Some servers link onward without end, so a second empty page in a row is the last.
    if (!next || (pages.length > 1 && totalOf(pages.slice(-2)) === 0)) break;
    if (totalOf(pages) === capIn(paging.asked)) {
      isCapped = true;
      break;
    }
    if (pages.length === 1) seen.add(await digestOf(page));
    const number = pages.length + 1;
    answer = await paging.fetchPage(next, answer.url, number);
    const read = await syntax.read(answer);
    if (read?.count === undefined) throw new Error(`its page ${number} is not a feature collection like the first`);
    last = read;
    const digest = await digestOf(last);
    if (last.count && seen.has(digest)) throw new Error(`its page ${number} repeats an earlier one`);
    const differ = (a?: string, b?: string): boolean => !!a && !!b && a !== b;
    if (last.count && (differ(answer.crs, first.crs) || differ(last.crs, page.crs)))
      throw new Error(`its page ${number} is in another CRS than the first`);
    seen.add(digest);
    pages.push(last);
    sources.push({ url: answer.url, count: read.count });
  }

  const total = totalOf(pages);
  const limit = limitIn(paging.asked);
  const hasMore = isCapped || pages.at(-1)?.exceedsLimit;
  const missing = shortfall(pages, paging.asked) ?? (hasMore && `it has only ${total} of the features`);
  if (missing && !isCapped && total !== limit) throw new Error(`${missing}, and no link leads to the rest`);
  if (missing) paging.note(`${missing}, as its request asks`);
  if (pages.length === 1) return first;
  const beyond = limit !== undefined && total > limit ? `, as its request's ${limit} is only the size of a page` : '';
  paging.note(`${pages.length} pages with ${total} features in all were joined${beyond}`);
  return { blob: await paging.scratch.collect(syntax.join(pages), paging.cap), pages: sources };
}

function shortfall(pages: [Page, ...Page[]], asked: string): string | undefined {
  const [{ matched = 0, count }] = pages;
  const total = totalOf(pages);
  return count !== undefined && offsetIn(asked) + total < matched
    ? `it has only ${total} of ${matched} features`
    : undefined;
}

function nextByOffset({ url }: Answer, pages: Page[], asked: string): string | undefined {
  // A query that was posted cannot be repeated as a link.
  if (totalOf(pages) === limitIn(asked) || !url.search) return undefined;
  const next = new URL(url);
  next.searchParams.set('resultOffset', String(offsetIn(asked) + totalOf(pages)));
  return next.href;
}

async function digestOf(page: Page): Promise<string> {
  const hash = createHash('sha256');
  for await (const piece of page.features()) hash.update(piece);
  return hash.digest('hex');
}

/** A parameter of a query, an attribute in XML or a member in JSON. */
function numberIn(asked: string, names: string): number | undefined {
  const digits = new RegExp(`[?&\\s"](?:${names})"?\\s*[=:]\\s*["']?(\\d+)`, 'i').exec(asked)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

const limitIn = (asked: string): number | undefined => numberIn(asked, 'count|maxFeatures|limit|resultRecordCount');
/** Unlike `count` and `limit`, this is never the size of a page. */
const capIn = (asked: string): number | undefined => numberIn(asked, 'maxFeatures');
const offsetIn = (asked: string): number => numberIn(asked, 'startIndex|offset|resultOffset') ?? 0;
const asksOnlyForCount = (asked: string): boolean => /resultType\s*=\s*["']?hits/i.test(asked);
