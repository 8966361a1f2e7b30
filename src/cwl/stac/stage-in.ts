import { posix } from 'node:path';
import type { DataBlob } from '../../blob/blob.js';
import { DataTooLarge } from '../../common/errors.js';
import { fanOut } from '../../common/fan-out.js';
import { formatSize } from '../../common/limits.js';
import { withoutLogin } from '../../common/urls.js';
import type { Execution } from '../../execution/context.js';
import { callersName, safeName } from '../../execution/file-names.js';
import type { Fetched } from '../../execution/references/answer.js';
import type { PendingValue } from '../../execution/request.js';
import { essenceOf } from '../../formats/format.js';
import { typeOfFile } from '../../formats/media-types.js';
import { type Folder, FolderBuilder } from '../../formats/modules/directory/folder.js';
import { CATALOG_FILE, catalogOf, type StacLink, type StacObject, writeStac } from '../../formats/stac.js';
import { textOf } from '../../formats/vector/columns.js';
import { FETCHES_AT_ONCE, type Located, StacSource, urlOf } from './stac-source.js';

/** In the folder, these links would lead out of its own catalogue. */
const STRUCTURE = ['self', 'root', 'parent', 'child', 'item'];

type Asset = { name: string; href: string; type: string };

/** A folder with `catalog.json`, and for each item a subfolder with its JSON and all its assets. */
export async function stageIn(
  first: Fetched,
  value: PendingValue,
  title: string,
  execution: Execution,
): Promise<Folder> {
  const { maxInput } = execution.limits;
  const source = new StacSource(value, title, execution);
  const builder = new FolderBuilder({ bytes: maxInput, flag: '--max-input' });
  let bytes = 0;
  const put = (path: string, blob: DataBlob): void => {
    bytes += blob.size;
    if (bytes > maxInput)
      throw new DataTooLarge(`with its assets it has more than the limit of ${formatSize(maxInput)} (--max-input)`);
    builder.addFile(path, blob);
  };

  const folderName = uniqueNames(CATALOG_FILE);
  const links: StacLink[] = [];
  const downloads: (Asset & { path: string })[] = [];
  for (const item of await source.items(first)) {
    const folder = folderName(textOf(item.object.id ?? ''), 'item');
    const { object, assets } = localItem(item, `${folder}.json`);
    put(`${folder}/${folder}.json`, writeStac(object));
    links.push({ rel: 'item', href: `./${folder}/${folder}.json`, type: 'application/geo+json' });
    for (const asset of assets) downloads.push({ ...asset, path: builder.admit(`${folder}/${asset.name}`) ?? folder });
  }
  put(CATALOG_FILE, writeStac(catalogOf('catalog', `The input "${title}".`, links)));
  await fanOut(
    downloads,
    FETCHES_AT_ONCE,
    // A web page or an error report in place of an asset is refused.
    async ({ path, href, type }, _, stop) =>
      put(path, (await source.fetch(href, { anything: false, types: [type] }, stop)).blob),
    execution.signal,
  );
  return builder.finish();
}

/** The item as it lies in its subfolder, and the files that must lie beside it. */
function localItem({ object, base }: Located, ownName: string): { object: StacObject; assets: Asset[] } {
  const fileName = uniqueNames(ownName);
  const byHref = new Map<string, Asset>();
  const entries = Object.entries(object.assets ?? {}).map(([key, asset]) => {
    const href = urlOf(asset, base);
    const name = byHref.get(href)?.name ?? fileName(callersName({ href }), key);
    byHref.set(href, { name, href, type: essenceOf(textOf(asset.type ?? typeOfFile(name))) });
    return [key, { ...asset, href: `./${name}` }];
  });
  const upward = ['root', 'parent'].map((rel) => ({ rel, href: `../${CATALOG_FILE}`, type: 'application/json' }));
  const outside = object.links
    .filter(({ rel = '', href }) => !STRUCTURE.includes(rel) && URL.canParse(href, base))
    .map((link) => ({ ...link, href: withoutLogin(new URL(link.href, base).href) }));
  return {
    object: { ...object, links: [...upward, ...outside], assets: Object.fromEntries(entries) },
    assets: [...byHref.values()],
  };
}

/** Gives safe names, of which no two are the same, nor any the `taken` one. */
function uniqueNames(taken: string): (wanted: string, otherwise: string) => string {
  const counts = new Map([[taken, 1]]);
  return (wanted, otherwise) => {
    const first = safeName(wanted) || safeName(otherwise) || 'asset';
    const { name, ext } = posix.parse(first);
    let [unique, count] = [first, counts.get(first) ?? 1];
    while (counts.has(unique)) unique = `${name}-${++count}${ext}`;
    counts.set(unique, 1).set(first, count);
    return unique;
  };
}
