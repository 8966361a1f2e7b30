import { StoreUnavailable } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { memoize } from '../common/promises.js';
import { Semaphore } from '../common/semaphore.js';
import { type Definition, runsPrograms } from './definition.js';
import { textOf } from './fingerprint.js';
import type { LoadReport } from './load.js';
import { type Derive, type Offer, ProcessIndex } from './process-index.js';
import type { RevisedSource, Source, SourceEntry } from './sources.js';

const MOST_EARLIER = 16;

type Loaded = SourceEntry & { reports: LoadReport[] };

export interface Change {
  added: Definition[];
  gone: Definition[];
}

/** The definitions that a list of sources offers, and the reasons for those that cannot be used. */
export class Catalogue {
  onChange?: (change: Change) => void;
  current: ProcessIndex;
  private loaded = new Map<string, Loaded>();
  private readonly earlier = new Map<number, Promise<ProcessIndex>>();
  private readonly reloading = new Semaphore(1);

  constructor(
    private readonly sources: Source[],
    private readonly prefix = '',
    private readonly log?: Logger,
    private readonly deployed?: RevisedSource,
    private readonly derive?: Derive,
  ) {
    this.current = new ProcessIndex(prefix);
  }

  get reports(): LoadReport[] {
    return this.current.reports;
  }

  /** Reads what has changed. An unchanged definition stays the same object, and so keeps its containers. */
  async reload({ deployedOnly = false } = {}): Promise<Change> {
    const release = await this.reloading.acquire();
    return this.readSources(deployedOnly).finally(release);
  }

  /** A new array after each change, so what was derived from the old one can tell. */
  list(): readonly Definition[] {
    return this.current.list();
  }

  /** Those that a job may wait for: also the internal parents, and undeployed processes whose jobs may be left. */
  runnable(): Definition[] {
    const internal = [...this.loaded.values()].flatMap(({ reports }) =>
      reports.flatMap(({ definition }) => (definition?.internal && definition.isParent ? definition : [])),
    );
    const retired = (this.deployed?.retired() ?? []).filter(
      ({ title }) => !this.list().some((each) => each.title === title && runsPrograms(each)),
    );
    return [...this.list(), ...internal, ...retired];
  }

  publishedId(definition: Pick<Definition, 'title'>): string {
    return this.current.publishedId(definition);
  }

  lookUp(identifier: string): Definition | undefined {
    return this.current.lookUp(identifier);
  }

  find(identifier: string, options?: { internal?: boolean }): Definition {
    return this.current.find(identifier, options);
  }

  /** Today's files, with the deployed processes as they were at a revision. */
  async at(revision = this.current.revision): Promise<ProcessIndex> {
    if (revision > this.current.revision) await this.reload({ deployedOnly: true });
    if (revision > this.current.revision) throw new StoreUnavailable('The database');
    if (revision === this.current.revision) return this.current;
    if (this.earlier.size >= MOST_EARLIER) this.earlier.clear();
    return memoize(this.earlier, revision, () => this.indexWith(this.deployed?.reportsAt(revision) ?? [], revision));
  }

  /** The index that there would be with these deployed processes. */
  indexWith(deployed: LoadReport[], revision: number): Promise<ProcessIndex> {
    const offers = [...this.loaded.values()].flatMap(({ reports, overridable }) =>
      reports.map((report): Offer => ({ report, overridable })),
    );
    const ranked = [
      ...offers.filter((each) => !each.overridable),
      ...deployed.map((report) => ({ report })),
      ...offers.filter((each) => each.overridable),
    ];
    return new ProcessIndex(this.prefix, revision).fill(ranked, this.current, this.derive);
  }

  private async readSources(deployedOnly: boolean): Promise<Change> {
    const { loaded, current: before } = this;
    const entries: SourceEntry[] = deployedOnly
      ? [...loaded.values()]
      : (await Promise.all(this.sources.map((source) => source()))).flat();
    const revision = (await this.deployed?.refresh()) ?? 0;
    const isSame =
      entries.length === loaded.size && entries.every(({ name, stamp }) => loaded.get(name)?.stamp === stamp);
    if (isSame && revision === before.revision) return { added: [], gone: [] };

    // Of two definitions with one name, the one that was loaded first keeps it.
    const names = [...loaded.keys()];
    const rank = ({ name }: SourceEntry): number => (loaded.has(name) ? names.indexOf(name) : names.length);
    entries.sort((a, b) => rank(a) - rank(b));
    const read = await Promise.all(entries.map((entry) => this.read(entry, loaded.get(entry.name))));
    this.loaded = new Map(read.map((entry) => [entry.name, entry]));
    this.current = await this.indexWith(this.deployed?.reportsAt(revision) ?? [], revision);
    this.earlier.clear();
    for (const conflict of this.current.conflicts)
      if (!before.conflicts.includes(conflict)) this.log?.error(`${conflict} (the process is disabled)`);
    const [was, is] = [new Set(before.list()), new Set(this.list())];
    const change = { added: [...is].filter((each) => !was.has(each)), gone: [...was].filter((each) => !is.has(each)) };
    this.onChange?.(change);
    return change;
  }

  private async read(entry: SourceEntry, last?: Loaded): Promise<Loaded> {
    if (last?.stamp === entry.stamp) return last;
    const [reports, before] = [await entry.read(), last?.reports ?? []];
    const keepsLast =
      reports.some(({ problems }) => problems.length) && before.some(({ definition, link }) => definition ?? link);
    const effect = keepsLast ? 'the last good version stays' : 'the process is disabled';
    for (const { file, problems, warnings } of reports) {
      for (const warning of warnings) this.log?.warn(`${file}: ${warning}`);
      for (const problem of problems) this.log?.error(`${file}: ${problem} (${effect})`);
    }
    const reuse = (report: LoadReport): LoadReport =>
      before.find((old) => old.definition && textOf(old.definition) === textOf(report.definition)) ?? report;
    return { ...entry, reports: keepsLast ? before : reports.map(reuse) };
  }
}
