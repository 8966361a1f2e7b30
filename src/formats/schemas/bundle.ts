import { mkdir, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { messageOf, ServiceError } from '../../common/errors.js';
import { isDtd, selfContainedDtd } from './dtd.js';
import { localPath, OfflineError, readSchema, type SchemaFolders } from './source.js';

const MOST_FILES = 1000;
const DTD_NAME = '0.dtd';
const COMMENT_OR_IMPORT =
  /<!--.*?-->|(<(?:[\w.-]+:)?(?:import|include|redefine)\s[^>]*?schemaLocation\s*=\s*)(["'])(.*?)\2/gs;

/**
 * Copies a schema and all that it imports into one folder, with the imports pointed at the copies, and gives the
 * root's path. libxml2 then needs no network, and cannot skip an import that it failed to load.
 */
export async function bundleSchema(root: URL, target: string, folders: SchemaFolders): Promise<string> {
  const files = new Map<string, { url: URL; name: string }>();
  const nameOf = (url: URL): string => {
    const key = url.protocol === 'file:' ? url.href : localPath(url);
    if (!files.has(key)) files.set(key, { url, name: `${files.size}.xsd` });
    return files.get(key)?.name as string;
  };
  await mkdir(target, { recursive: true });
  const rootName = nameOf(root);
  for (const { url, name } of files.values()) {
    try {
      if (files.size > MOST_FILES) throw new Error(`it imports more than ${MOST_FILES} files`);
      const source = (await readSchema(url, folders)).replace(/^\s*<\?xml\s[^>]*>/, '');
      if (name === rootName && isDtd(source)) {
        await writeFile(join(target, DTD_NAME), selfContainedDtd(source));
        return join(target, DTD_NAME);
      }
      const text = source.replace(COMMENT_OR_IMPORT, (comment, start: string | undefined, _quote, location: string) =>
        start ? `${start}"${nameOf(importedUrl(location, url))}"` : comment,
      );
      await writeFile(join(target, name), text);
    } catch (error) {
      throw error instanceof OfflineError ? error : unavailable(url, messageOf(error));
    }
  }
  return join(target, rootName);
}

function importedUrl(location: string, importer: URL): URL {
  const url = new URL(location.trim().replaceAll('&amp;', '&'), importer);
  if (/^https?:$/.test(url.protocol) || (url.protocol === 'file:' && importer.protocol === 'file:')) return url;
  throw new Error(`it imports ${location}, which is not an http(s) URL`);
}

function unavailable(url: URL, reason: string): ServiceError {
  const message =
    url.protocol === 'file:'
      ? `The schema file ${basename(url.pathname)} cannot be read (${reason}). Mend its path, which is relative to the file that names it.`
      : `The schema ${url.href} cannot be had (${reason}). Put a copy at ${localPath(url)} under a --schemas folder, or remove "schema" from the definition.`;
  return new ServiceError('processUnavailable', message);
}
