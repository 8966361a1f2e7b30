import { fileURLToPath } from 'node:url';
import { DataError, quote } from '../../common/errors.js';
import { type Fields, isFileValue, type Value } from '../values.js';
import { expanded, type Node } from './node.js';

/** Where a document lies that came in a request, and so has nothing beside it. */
export const NOWHERE = new URL('package:/');

const ABSOLUTE = /^([a-z][a-z\d+.-]*:\/\/|file:)/i;

export const isAbsoluteUrl = (text: string): boolean => ABSOLUTE.test(text);

export const isRemote = (location: string): boolean => /^(https?|s3):/i.test(location);

/** A file's path as a URL that is relative if the path is. */
export function pathAsReference(path: string): string {
  return path
    .split('/')
    .map((name) => encodeURIComponent(Buffer.from(name).toString()))
    .join('/');
}

/** What a node names, seen from its document. Only a file may name a file. */
export function urlOf(node: Node, reference = node.text()): URL {
  const base = node.origin.url;
  // A colon in a relative name does not make a scheme.
  const relative = isAbsoluteUrl(reference) || /^[/#]/.test(reference) ? reference : `./${reference}`;
  if (!URL.canParse(relative, base.href)) node.expected('a URL or a file name');
  const url = new URL(relative, base);
  if (isRemote(url.href) || (url.protocol === 'file:' && base.protocol === 'file:')) return url;
  return node.fail(
    base.protocol === 'file:'
      ? `expected a file, or an http, https or s3 URL, found ${quote(node.text())}`
      : `expected an http or https URL, found ${quote(node.text())}: a document that is not a file cannot name the server's files`,
  );
}

/** A default or an input object. Its Files and Directories get absolute locations, and their formats full names. */
export function dataOf(node: Node, namespaces = node.origin.namespaces): Value {
  const { value } = node;
  if (Array.isArray(value)) return value.map((item) => dataOf(item, namespaces));
  if (!(value instanceof Map)) return value;
  const fields: Fields = Object.fromEntries([...value].map(([key, part]) => [key, dataOf(part, namespaces)]));
  if (!isFileValue(fields)) return fields;
  const [location, path, format] = [node.get('location'), node.get('path'), node.get('format')];
  if (location) fields.location = location.text().startsWith('_:') ? undefined : urlOf(location).href;
  else if (path)
    fields.location = urlOf(path, isAbsoluteUrl(path.text()) ? path.text() : pathAsReference(path.text())).href;
  fields.path = undefined;
  if (format) fields.format = expanded(expanded(format.text(), node.origin.namespaces), namespaces);
  return fields;
}

/** The path of a `file:` URL that a document has written. */
export function pathOfUrl(url: URL | string): string {
  try {
    const path = fileURLToPath(url);
    if (!path.includes('\0')) return path;
  } catch {
    // Node's own words name its rules, and not the remedy.
  }
  throw new DataError(`a file's URL has no host, "%2F" or "%00", and a "%" in a name is written "%25"`);
}
