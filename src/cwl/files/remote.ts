import { DataError } from '../../common/errors.js';
import type { Execution } from '../../execution/context.js';
import { callersName } from '../../execution/file-names.js';
import { receive } from '../../execution/receive.js';
import type { PendingValue, ReferenceValue } from '../../execution/request.js';
import { NoArchive } from '../../formats/modules/directory/folder.js';
import { withoutArchiveSuffix, withoutWrapper } from '../../formats/modules/directory/wrapper.js';
import type { InputDescription } from '../../process/description.js';
import { stageIn } from '../stac/stage-in.js';
import type { FileValue } from '../values.js';
import { type Entry, type FolderEntry, fromFolder } from './entries.js';

export const referenceTo = (href: string): ReferenceValue => ({ kind: 'reference', href, method: 'GET', headers: [] });

/** The File or Directory at a URL, under the same rules as any reference. */
export async function fetchEntry(
  href: string,
  kind: FileValue['class'],
  title: string,
  execution: Execution,
): Promise<Entry> {
  const input = { title, optional: false, maxOccurs: 1 };
  if (kind === 'Directory')
    return (await receiveFolder({ ...input, type: 'directory', stac: true }, referenceTo(href), execution)).folder;
  return { blob: (await receive({ ...input, type: 'file' }, referenceTo(href), execution)).blob };
}

/** A folder that comes as an archive, or as STAC whose assets are fetched. `name` is what its sender calls it. */
export async function receiveFolder(
  input: InputDescription,
  value: PendingValue,
  execution: Execution,
): Promise<{ folder: FolderEntry; name?: string }> {
  const { scratch, signal, limits, note } = execution;
  const received = await receive(input, value, execution);
  if (/^\s*\{/.test(String(await received.blob.slice(0, 256)).replace(/^\ufeff/, '')))
    return { folder: fromFolder(await stageIn(received, value, input.title, execution)) };
  const { unpackFolder } = await import('../../formats/modules/directory/unpack.js');
  const unpacked = await unpackFolder(received.blob, {
    scratch,
    signal,
    limit: { bytes: limits.maxInput, flag: '--max-input' },
  }).catch((error: unknown) =>
    Promise.reject(error instanceof NoArchive ? new DataError(`${error.message}, and is not STAC`) : error),
  );
  const archive = callersName({ ...received, href: value.kind === 'reference' ? value.href : value.origin?.href });
  const plain = received.isOwnResult
    ? unpacked
    : withoutWrapper(unpacked, archive, (text) => note(`"${input.title}": ${text}`));
  return { folder: fromFolder(plain), name: (plain as { name?: string }).name ?? withoutArchiveSuffix(archive) };
}
