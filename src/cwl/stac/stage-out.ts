import { posix } from 'node:path';
import { unescape as decodePercents } from 'node:querystring';
import type { DataBlob } from '../../blob/blob.js';
import { DataError, quote } from '../../common/errors.js';
import type { Execution } from '../../execution/context.js';
import type { Folder } from '../../formats/modules/directory/folder.js';
import { rethrowAt } from '../../formats/problems.js';
import { CATALOG_FILE, catalogOf, readStac, type StacLink, withHrefs, writeStac } from '../../formats/stac.js';
import { pathAsReference } from '../document/locations.js';
import { isInputPath } from '../tool/plans.js';

/** A URL that is no file's. A colon alone makes no scheme, since names often hold a time. */
const ELSEWHERE = /^((?!file:)[a-z][a-z\d+.-]*:\/\/|(data|mailto|urn):)/i;

/**
 * Makes the links of a folder's STAC catalogue relative, so that they work wherever the folder is. Throws a DataError
 * for an item or an asset that is not there. `roots` are the folders that must have a catalogue; several get one above them all.
 */
export async function stageOut(
  folder: Folder,
  roots: string[],
  title: string,
  { limits, note }: Execution,
): Promise<Folder> {
  const files = new Map(folder.files);
  const catalogs = roots.map((root) => posix.join(root, CATALOG_FILE));
  if (catalogs.length === 0 || !catalogs.every((path) => files.has(path))) return folder;
  const top = await readStac(files.get(catalogs[0] as string) as DataBlob, limits.maxDepth).catch((error: unknown) => {
    if (!(error instanceof DataError)) throw error;
    note(`"${title}" is given as a plain folder, since its ${CATALOG_FILE} is no STAC catalogue: ${error.message}.`);
  });
  if (!top) return folder;

  const documents = new Map(catalogs.map((path, index) => [path, roots[index] as string]));
  for (const [path, root] of documents) {
    const object = await readStac(files.get(path) as DataBlob, limits.maxDepth).catch((error: unknown) =>
      rethrowAt(quote(path), error),
    );
    const dead = new Set<string>();
    const mend = ({ href, rel }: StacLink): string => {
      if (ELSEWHERE.test(href)) return href;
      const target = rel === 'root' ? posix.join(root, CATALOG_FILE) : targetOf(href, path, root, folder);
      const isPart = rel === undefined || rel === 'item' || rel === 'child';
      if (target === undefined && isPart)
        throw new DataError(`${quote(path)} names ${quote(href)}, which the folder does not have`);
      if (target === undefined) {
        dead.add(href);
        return href;
      }
      if (rel && isPart && !documents.has(target)) documents.set(target, root);
      const relative = pathAsReference(posix.relative(posix.dirname(`/${path}`), `/${target}`));
      return relative.startsWith('../') ? relative : `./${relative}`;
    };
    // A "self" link must be absolute, and the tool could not know where that would be.
    const mended = withHrefs({ ...object, links: object.links.filter(({ rel }) => rel !== 'self') }, mend);
    for (const href of dead)
      note(`"${title}": the link of ${quote(path)} to ${quote(href)} is left out, since it leads nowhere.`);
    files.set(path, writeStac({ ...mended, links: mended.links.filter(({ href }) => !dead.has(href)) }));
  }
  if (!roots.includes('')) {
    const children = catalogs.map((path) => ({
      rel: 'child',
      href: `./${pathAsReference(path)}`,
      type: 'application/json',
    }));
    files.set(CATALOG_FILE, writeStac(catalogOf(title, `The ${children.length} catalogues of "${title}".`, children)));
  }
  return { ...folder, files };
}

/** The member that a link means. A tool often writes the absolute path that it had in the container. */
function targetOf(href: string, from: string, root: string, { files, folders }: Folder): string | undefined {
  const path = href.replace(/^file:(\/\/)?/, '');
  // An output often has the name of the input that it was made from, and is still another file.
  if (isInputPath(path)) return undefined;
  const candidates = [path, decodePercents(path)].flatMap((each) => {
    if (!each.startsWith('/')) return [posix.join(posix.dirname(from), each), posix.join(root, each)];
    const names = each.split('/');
    return names.map((_, index) => posix.join(root, ...names.slice(index)));
  });
  return candidates.map((each) => each.replace(/\/$/, '')).find((each) => files.has(each) || folders.includes(each));
}
