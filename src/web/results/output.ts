import { toBase64 } from '../api/base64.js';
import { ownResultUrl } from '../api/client.js';
import { isObject } from '../api/types.js';
import { asText } from '../ui/words.js';

export type Output =
  | { kind: 'file'; url: string; mediaType: string; href?: string; members?: string }
  | { kind: 'box'; bbox: unknown[]; crs: unknown }
  | { kind: 'literal'; text: string };

/** A job that another client started may hold data by value, which then becomes a URL as well. */
export function toOutput(value: unknown, jobId: string, type?: string): Output {
  if (typeof value !== 'object') return { kind: 'literal', text: String(value) };
  const fields = isObject(value) ? value : {};
  if (type === 'bbox' && Array.isArray(fields.bbox)) return { kind: 'box', bbox: fields.bbox, crs: fields.crs };
  const members = typeof fields.members === 'string' ? ownResultUrl(fields.members, jobId) : undefined;
  const folder = members?.startsWith(`results/${jobId}/`) ? { members } : {};
  if (typeof fields.href === 'string' && fields.href.includes(`/results/${jobId}/`)) {
    const { href } = fields;
    return { kind: 'file', url: ownResultUrl(href, jobId), mediaType: asText(fields.type), href, ...folder };
  }
  const isQualified = 'value' in fields;
  const text = asText(isQualified ? fields.value : value);
  const bareType = fields.type === 'FeatureCollection' ? 'application/geo+json' : 'application/json';
  const mediaType = isQualified ? asText(fields.mediaType ?? 'text/plain') : bareType;
  const base64 = isQualified && fields.encoding === 'base64' ? text : toBase64(text);
  // Unlike a blob's URL, a data URL has no origin, so a page opened from it cannot act as the console.
  const url = `data:${/^[\w.+-]+\/[\w.+-]+/.exec(mediaType)?.[0] ?? ''};base64,${base64}`;
  return { kind: 'file', url, mediaType, ...folder };
}
