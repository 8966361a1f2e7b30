import { basename, parse } from 'node:path';
import { quote, ServiceError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import type { Definition } from './definition.js';
import { textOf } from './fingerprint.js';
import type { LoadReport } from './load.js';
import type { Source, SourceEntry } from './sources.js';
import { composed } from './words.js';

/** The RIESGOS server publishes every title behind this, and its clients have it built in. */
export const RIESGOS_PREFIX = 'org.n52.gfz.riesgos.algorithm.impl.';

type Loaded = SourceEntry & { reports: LoadReport[] };

/** The definitions that a list of sources offers, and the reasons for those that cannot be used. */
export class Catalogue {
  reports: LoadReport[] = [];
  private loaded = new Map<string, Loaded>();
  private byName = new Map<string, Definition>();
  private definitions: Definition[] = [];

  constructor(
    private readonly sources: Source[],
    private readonly prefix = '',
    private readonly log?: Logger,
  ) {}

  /** Reads what has changed. An unchanged definition stays the same object, and so keeps its containers. */
  async reload(): Promise<{ added: Definition[]; gone: Definition[] }> {
    const { loaded, definitions: before } = this;
    const entries = (await Promise.all(this.sources.map((source) => source()))).flat();
    if (entries.length === loaded.size && entries.every(({ name, stamp }) => loaded.get(name)?.stamp === stamp))
      return { added: [], gone: [] };

    // Of two definitions with one name, the one that was loaded first keeps it.
    const names = [...loaded.keys()];
    const rank = ({ name, overridable }: SourceEntry): number =>
      overridable ? names.length + 1 : loaded.has(name) ? names.indexOf(name) : names.length;
    entries.sort((a, b) => rank(a) - rank(b));
    this.loaded = new Map(entries.map((entry) => [entry.name, this.read(entry, loaded.get(entry.name))]));
    [this.reports, this.byName, this.definitions] = [[], new Map(), []];
    for (const { reports, overridable } of this.loaded.values())
      for (const report of reports) this.add(report, overridable);
    return {
      added: this.definitions.filter((each) => !before.includes(each)),
      gone: before.filter((each) => !this.definitions.includes(each)),
    };
  }

  /** A new array after each change, so what was derived from the old one can tell. */
  list(): readonly Definition[] {
    return this.definitions;
  }

  publishedId(definition: Pick<Definition, 'title'>): string {
    return this.prefix + definition.title;
  }

  lookUp(identifier: string): Definition | undefined {
    return this.namesFor(identifier)
      .map((name) => this.byName.get(name))
      .find(Boolean);
  }

  find(identifier: string, { internal = false } = {}): Definition {
    const definition = this.lookUp(identifier);
    if (definition && (internal || !definition.internal)) return definition;
    const names = this.namesFor(identifier);
    const broken = this.reports.find(
      ({ title, file, problems }) => problems.length && names.includes(title ?? parse(file).name),
    );
    const message = broken
      ? `The process ${quote(identifier)} is disabled by a fault in ${basename(broken.file)}: ${broken.problems.join('; ')}`
      : `There is no process ${quote(identifier)}.`;
    throw new ServiceError('noSuchProcess', message, identifier);
  }

  private namesFor(identifier: string): string[] {
    const prefixes = ['', this.prefix, RIESGOS_PREFIX].filter((prefix) => identifier.startsWith(prefix));
    return prefixes.map((prefix) => composed(identifier.slice(prefix.length)));
  }

  private read(entry: SourceEntry, last?: Loaded): Loaded {
    if (last?.stamp === entry.stamp) return last;
    const [reports, before] = [entry.read(), last?.reports ?? []];
    const keepsLast = reports.some(({ problems }) => problems.length) && before.some(({ definition }) => definition);
    const effect = keepsLast ? 'the last good version stays' : 'the process is disabled';
    for (const { file, problems, warnings } of reports) {
      for (const warning of warnings) this.log?.warn(`${file}: ${warning}`);
      for (const problem of problems) this.log?.error(`${file}: ${problem} (${effect})`);
    }
    const reuse = (report: LoadReport): LoadReport =>
      before.find((old) => old.definition && textOf(old.definition) === textOf(report.definition)) ?? report;
    return { ...entry, reports: keepsLast ? before : reports.map(reuse) };
  }

  private add(report: LoadReport, overridable = false): void {
    const { definition, file } = report;
    const names = definition ? [definition.title, ...definition.aliases] : [];
    const taken = names.find((name) => this.byName.has(name));
    if (taken === undefined) {
      if (!overridable) this.reports.push(report);
      for (const name of names) this.byName.set(name, definition as Definition);
      if (definition && !definition.internal) this.definitions.push(definition);
    } else if (!overridable) {
      const owner = basename(this.byName.get(taken)?.file ?? '');
      const problem = `${taken === names[0] ? 'title' : 'aliases'}: expected a unique name, but ${owner} has "${taken}" already`;
      this.log?.error(`${file}: ${problem} (the process is disabled)`);
      this.reports.push({ ...report, definition: undefined, problems: [problem] });
    }
  }
}
