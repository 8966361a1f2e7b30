import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { errorCode, messageOf } from '../../common/errors.js';
import { isWithin } from '../../common/paths.js';
import { decodeText } from '../../common/text.js';
import { isDtd } from './dtd.js';

const DOWNLOAD_TIMEOUT_MS = 30_000;

export interface SchemaFolders {
  /** The operator's copies, laid out as host/path. */
  given: string[];
  /** Where downloads are kept, in the same layout. */
  downloads: string;
  offline?: boolean;
}

/** Thrown when only a download could tell whether a schema is usable. */
export class OfflineError extends Error {}

/** The text of one schema file. Only definitions name these URLs, so the policy for references does not apply. */
export async function readSchema(url: URL, folders: SchemaFolders, whyUnfit = whyNoSchema): Promise<string> {
  if (url.protocol === 'file:') {
    return decodeText(await readFile(fileURLToPath(url)).catch((error: unknown) => fail(errorCode(error))));
  }
  const copy = await readCopy(url, [...folders.given, folders.downloads]);
  if (copy !== undefined) return copy;
  if (folders.offline) throw new OfflineError();
  const bytes = await download(url);
  const text = decodeText(bytes);
  if (whyUnfit(text)) fail(whyUnfit(text));
  const file = join(folders.downloads, localPath(url));
  const partial = `${file}.${randomUUID()}`;
  await mkdir(dirname(file), { recursive: true });
  await writeFile(partial, bytes, { flush: true });
  await rename(partial, file);
  return text;
}

/** The copy of what is at a URL, if one of the folders has it. */
export async function readCopy(url: URL, folders: string[]): Promise<string | undefined> {
  for (const folder of folders) {
    const path = resolve(folder, localPath(url));
    // ".." is a host's name to a URL.
    const bytes = isWithin(path, resolve(folder)) && (await readFile(path).catch(() => undefined));
    if (bytes) return decodeText(bytes);
  }
  return undefined;
}

function whyNoSchema(text: string): string | undefined {
  return /<([\w.-]+:)?schema[\s>]/.test(text) || isDtd(text) ? undefined : 'the answer is not an XML schema';
}

export function localPath(url: URL): string {
  const query = url.search ? encodeURIComponent(url.search) : '';
  return `${url.host}${url.pathname.replace(/\/$/, '/index.xsd')}${query}`;
}

async function download(url: URL): Promise<Buffer> {
  const [{ fetch }, { ProxyDispatcher }] = await Promise.all([
    import('undici'),
    import('../../common/proxy-dispatcher.js'),
  ]);
  const dispatcher = new ProxyDispatcher(DOWNLOAD_TIMEOUT_MS);
  try {
    const response = await fetch(url, { dispatcher, signal: AbortSignal.timeout(DOWNLOAD_TIMEOUT_MS) }).catch(
      (error: Error) => fail(errorCode(error.cause) ?? messageOf(error.cause ?? error)),
    );
    if (!response.ok) fail(`HTTP ${response.status}`);
    return Buffer.from(await response.arrayBuffer());
  } finally {
    await dispatcher.destroy();
  }
}

function fail(reason: string | undefined): never {
  throw new Error(reason);
}
