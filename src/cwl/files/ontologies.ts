import { DataError, messageOf, ServiceError } from '../../common/errors.js';
import { memoize } from '../../common/promises.js';
import { withoutLogin } from '../../common/urls.js';
import { type SentBlob, sendBlob } from '../../subprocess/messages.js';
import { type SubprocessLimits, SubprocessPool } from '../../subprocess/pool.js';
import type { Process } from '../model.js';
import { isFolder } from './entries.js';
import { type FileStore, nameIn } from './store.js';

export type OntologyTask = { blob: SentBlob; base: string };
/** Each format with one that it counts as. */
export type Relations = [format: string, wider: string][];

/** Says which formats count as which, by a document's `$schemas`. They are read only when two formats differ. */
export class Ontologies {
  private readonly subprocesses: SubprocessPool<OntologyTask, Relations>;
  private readonly known = new WeakMap<Process, Map<string, Promise<Map<string, string[]>>>>();

  constructor(limits: SubprocessLimits) {
    this.subprocesses = new SubprocessPool('cwl/files/ontology-subprocess.js', limits);
  }

  /** Throws a DataError unless the format is one of `allowed`, or a kind of one. */
  async check(
    format: string,
    allowed: string[],
    process: Process,
    store: FileStore,
    signal: AbortSignal,
  ): Promise<void> {
    if (allowed.includes(format)) return;
    const known = this.known.get(process) ?? new Map();
    this.known.set(process, known);
    const ontologies: Map<string, string[]>[] = [];
    let unread = '';
    for (const url of process.ontologies) {
      try {
        ontologies.push(await memoize(known, url, () => this.read(url, store)));
      } catch (error) {
        signal.throwIfAborted();
        if (!(error instanceof DataError || error instanceof ServiceError)) throw error;
        unread += `; the ontology ${nameIn(withoutLogin(url))} could not be read: ${messageOf(error).replace(/\.$/, '')}`;
      }
    }
    const kinds = new Set([format]);
    for (const kind of kinds) for (const wider of ontologies.flatMap((each) => each.get(kind) ?? [])) kinds.add(wider);
    if (!allowed.some((each) => kinds.has(each)))
      throw new DataError(`expected a file of the format ${allowed.join(' or ')}, found ${format}${unread}`);
  }

  close(): void {
    this.subprocesses.close();
  }

  private async read(base: string, store: FileStore): Promise<Map<string, string[]>> {
    const entry = await store.load(base, 'File', { isTrusted: true, input: '$schemas' });
    if (!entry || isFolder(entry)) throw new DataError('there is no such file');
    const wider = new Map<string, string[]>();
    for (const [format, other] of await this.subprocesses.run({ blob: await sendBlob(entry.blob), base }))
      wider.set(format, [...(wider.get(format) ?? []), other]);
    return wider;
  }
}
