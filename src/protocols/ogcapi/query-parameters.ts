import { isUtf8 } from 'node:buffer';
import { quote, ServiceError } from '../../common/errors.js';
import { composed } from '../../process/words.js';
import { percentDecode } from '../percent.js';

/** `name[qualifier]=raw`. The value is still encoded, since a comma separates and `%2C` does not. */
export interface QueryParameter {
  key: string;
  name: string;
  /** In lower case, and empty if there is none. */
  qualifier: string;
  raw: string;
}

export function badQuery(locator: string, message: string): ServiceError {
  return new ServiceError('invalidQuery', message, locator);
}

/** A key that is one of `names` has no qualifier, even if it has brackets. */
export function queryParameters(url: string, names: string[]): QueryParameter[] {
  const pairs = url.includes('?') ? url.slice(url.indexOf('?') + 1).split('&') : [];
  return pairs.filter(Boolean).map((pair) => {
    const [rawKey = '', ...rest] = pair.split('=');
    const key = composed(decoded(rawKey, 'request'));
    const [, name = key, qualifier = ''] = (!names.includes(key) && /^(.+)\[(\w+)\]$/.exec(key)) || [];
    return { key, name, qualifier: qualifier.toLowerCase(), raw: rest.join('=') };
  });
}

export function decoded(raw: string, locator: string): string {
  const bytes = percentDecode(raw);
  if (isUtf8(bytes)) return bytes.toString();
  throw badQuery(locator, `The query's ${quote(locator)} is not UTF-8. Send bytes in base64, with [encoding]=base64.`);
}

/** The parameter of this name, or else the only one whose name differs in case. */
export function byName<Named extends { title: string }>(all: Named[], name: string): Named | undefined {
  const exact = all.find(({ title }) => title === name);
  const similar = all.filter(({ title }) => title.toLowerCase() === name.toLowerCase());
  if (exact || similar.length < 2) return exact ?? similar[0];
  throw badQuery(name, `${quote(name)} could mean ${similar.map(({ title }) => title).join(' or ')}. Mind the case.`);
}

/** People leave the plus of application/geo+json unencoded, which makes it a space. */
export function withPlus(mediaType: string): string {
  return mediaType.replace(/^([\w.-]+\/[\w.-]+) (?=\w)/, '$1+');
}
