import { parse as parseDisposition } from 'content-disposition';
import type { DataBlob } from '../../blob/blob.js';

/** The data behind a reference, and what its server says of it. */
export interface Fetched {
  /** It is a result of this server's. */
  isOwnResult?: boolean;
  blob: DataBlob;
  /** Where it came from, after any redirects. */
  url?: URL;
  contentType?: string;
  /** From Content-Disposition. */
  fileName?: string;
  /** The URI in Content-Crs. */
  crs?: string;
  /** Set if pages were joined: where each came from, and how many features it had. */
  pages?: { url: URL; count: number }[];
}

/** One successful HTTP answer, which may yet turn out to be an error document or a part of the data. */
export interface Answer extends Fetched {
  url: URL;
  status: number;
  /** The target of a Link header with rel="next". */
  next?: string;
  /** Whether it is a range of bytes that nobody asked for. */
  isFragment: boolean;
}

type Headers = Record<string, string | string[] | undefined>;

export function describedBy(headers: Headers): Omit<Fetched, 'blob'> {
  const first = (name: string): string | undefined => [headers[name]].flat()[0];
  const disposition = first('content-disposition');
  return {
    contentType: first('content-type'),
    fileName: disposition && parseDisposition(disposition).parameters.filename,
    crs: first('content-crs')?.replace(/[<>]/g, '').trim() || undefined,
  };
}

export function nextLinkIn(headers: Headers): string | undefined {
  const links = [headers.link ?? []].flat().join(',');
  for (const [, target, parameters = ''] of links.matchAll(/<([^<>]*)>((?:"(?:[^"\\]|\\.)*"|[^,"<])*)/g)) {
    // A title is passed over whole, since it may hold what looks like a parameter.
    const found = parameters.matchAll(/;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;]+))|"(?:[^"\\]|\\.)*"/gi);
    const [, quoted, bare] = [...found].find(([whole]) => whole.startsWith(';')) ?? [];
    if ((quoted ?? bare)?.toLowerCase().split(/\s+/).includes('next')) return urlIn(target);
  }
  return undefined;
}

/** A header comes as Latin-1. Its bytes must go back as they are, and not be encoded a second time. */
export function urlIn(header: Headers[string]): string {
  return String(header).replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
}

export function isWholeRange(headers: Headers): boolean {
  const [, last, total] = /^bytes 0-(\d+)\/(\d+)$/i.exec(String(headers['content-range'])) ?? [];
  return Number(last) + 1 === Number(total);
}

/** Clients and servers also put words in a charset's place that say nothing of how to decode. */
export function isCharset(name?: string): boolean {
  return !!name && !/^(base64|binary|raw|8bit|(us-)?ascii)$/i.test(name);
}
