import { Scratch } from '../blob/scratch.js';
import { messageOf, quote, ServiceError } from '../common/errors.js';
import { formatSize } from '../common/limits.js';
import { decodeText } from '../common/text.js';
import { withoutLogin } from '../common/urls.js';
import type { Fetcher } from '../execution/references/fetcher.js';
import { readCopy } from '../formats/schemas/source.js';

const MOST_DOCUMENTS = 64;
const MOST_BYTES = 4 * 1024 * 1024;
const TIMEOUT_MS = 60_000;

export interface ResourceServices {
  fetcher: Fetcher;
  scratchRoot: string;
  settings: { schemas: string[] };
}

/** Adds a document that a package names: the operator's copy, or else what its URL gives under the address policy. */
export async function fetchResource(
  url: URL,
  documents: Record<string, string>,
  { fetcher, scratchRoot, settings }: ResourceServices,
): Promise<void> {
  const scratch = new Scratch(scratchRoot);
  const known = Object.values(documents);
  const most = MOST_BYTES - known.reduce((sum, text) => sum + text.length, 0);
  try {
    if (known.length >= MOST_DOCUMENTS || most <= 0)
      throw new Error(`a package may name ${MOST_DOCUMENTS} documents of ${formatSize(MOST_BYTES)} in all`);
    const call = { href: url.href, method: 'GET', headers: { accept: 'application/cwl, */*' }, most } as const;
    documents[url.href] =
      (await readCopy(url, settings.schemas)) ??
      decodeText(await (await fetcher.call(call, scratch, AbortSignal.timeout(TIMEOUT_MS))).blob.bytes());
  } catch (error) {
    throw new ServiceError(
      'invalidParameter',
      `The process cannot be deployed: ${quote(withoutLogin(url.href))} could not be fetched: ${messageOf(error)}.`,
    );
  } finally {
    await scratch.dispose();
  }
}
