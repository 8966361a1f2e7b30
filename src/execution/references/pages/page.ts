import { stringOf } from '../../../common/json.js';
import type { Fetched } from '../answer.js';

/** What one answer says of itself as a page of a larger result. */
export interface Page {
  /** How many features it holds. Absent: it is no feature collection. */
  count?: number;
  /** How many features the whole result has, if the server says so. */
  matched?: number;
  next?: string;
  /** It is one feature, whose next link leads to a neighbour and not to the rest of it. */
  isSingle?: boolean;
  /** ArcGIS has no link, and says only that there is more. */
  exceedsLimit?: boolean;
  /** Why the rest of the data cannot be had. */
  defect?: string;
  /** The CRS that it states for all its features. */
  crs?: string;
  /** Its features, in their own text. */
  features(): AsyncIterable<Buffer | string>;
}

/** A syntax in which collections come in pages. */
export interface PageSyntax<Kind extends Page> {
  read(answer: Fetched): Promise<Kind | undefined>;
  /** One collection with the features of all. */
  join(pages: [Kind, ...Kind[]]): AsyncIterable<Buffer | string>;
}

export function countIn(value: unknown): number | undefined {
  return /^\d+$/.test(stringOf(value)) ? Number(value) : undefined;
}

export const totalOf = (pages: Page[]): number => pages.reduce((sum, { count = 0 }) => sum + count, 0);
