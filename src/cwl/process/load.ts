import { readFileSync, statSync } from 'node:fs';
import { dirname, parse, relative, resolve } from 'node:path';
import { unescape as decodePercents } from 'node:querystring';
import { pathToFileURL } from 'node:url';
import { DataError, errorCode, messageOf } from '../../common/errors.js';
import { formatSize, type Limits } from '../../common/limits.js';
import { decodeText } from '../../common/text.js';
import { withoutLogin } from '../../common/urls.js';
import { readSchema, type SchemaFolders } from '../../formats/schemas/source.js';
import type { LoadReport } from '../../process/load.js';
import { Documents, NotFetched } from '../document/documents.js';
import { pathOfUrl } from '../document/locations.js';
import { readPackage } from '../document/read-package.js';
import { defineCwl, warningsOf } from './define.js';

const LARGEST_DOCUMENT = 16 * 1024 * 1024;

/** The documents that a file leads to: other files, and URLs, which resolve as a definition's schemas do. */
export class LocalDocuments {
  readonly files = new Set<string>();
  readonly documents: Documents;
  private readonly fetched = new Map<string, string | DataError>();

  /** Messages name files from `folder`, so that they show none of the server's paths. */
  constructor(
    folder: string,
    private readonly schemaFolders: SchemaFolders,
    { maxDepth }: Limits,
  ) {
    const nameOf = (url: URL): string =>
      url.protocol === 'file:' ? relative(folder, decodePercents(url.pathname)) : withoutLogin(url.href);
    this.documents = new Documents({ nameOf, read: (url) => this.read(url) }, maxDepth);
  }

  /** Has a text stand for a file. */
  provide(url: URL, text: string): void {
    this.fetched.set(url.href, text);
  }

  /** Calls `read` again after each download that it needs. */
  async fetching<T>(read: (documents: Documents) => T): Promise<T> {
    for (;;) {
      try {
        return read(this.documents);
      } catch (error) {
        if (!(error instanceof NotFetched)) throw error;
        const isPage = (text: string): boolean => /^\s*<(!doctype html|html)/i.test(text);
        const refusal = (text: string): string | undefined => (isPage(text) ? 'the answer is a web page' : undefined);
        const failed = (failure: unknown): DataError =>
          new DataError(
            `${messageOf(failure) || 'it would have to be downloaded'}. A copy of it can be given with --schemas`,
          );
        this.fetched.set(error.url.href, await readSchema(error.url, this.schemaFolders, refusal).catch(failed));
      }
    }
  }

  private read(url: URL): string {
    const fetched = this.fetched.get(url.href);
    if (fetched instanceof DataError) throw fetched;
    if (fetched !== undefined) return fetched;
    if (url.protocol !== 'file:') throw new NotFetched(url);
    try {
      const path = pathOfUrl(url);
      this.files.add(path);
      if (statSync(path).size > LARGEST_DOCUMENT)
        throw new DataError(`it is larger than ${formatSize(LARGEST_DOCUMENT)}`);
      return decodeText(readFileSync(path));
    } catch (error) {
      throw errorCode(error)
        ? new DataError(errorCode(error) === 'ENOENT' ? 'there is no such file' : errorCode(error))
        : error;
    }
  }
}

/** Reads one of the operator's files as a process. */
export async function loadCwl(file: string, schemaFolders: SchemaFolders, limits: Limits): Promise<LoadReport> {
  const path = resolve(file);
  const local = new LocalDocuments(dirname(path), schemaFolders, limits);
  try {
    const pack = await local.fetching((documents) =>
      readPackage(documents, pathToFileURL(path), limits, { guessesMain: true }),
    );
    const definition = defineCwl(pack, 'operator', { name: parse(file).name, file: path }, limits);
    return {
      file,
      title: definition.title,
      definition,
      problems: [],
      warnings: warningsOf(pack),
      parts: [...local.files],
    };
  } catch (error) {
    if (!(error instanceof DataError)) throw error;
    return { file, problems: [error.message], warnings: [], parts: [...local.files] };
  }
}
