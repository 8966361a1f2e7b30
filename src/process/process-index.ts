import { basename, parse } from 'node:path';
import { DataError, quote, ServiceError } from '../common/errors.js';
import type { Definition } from './definition.js';
import type { Description } from './description.js';
import { textOf } from './fingerprint.js';
import type { LoadReport } from './load.js';
import { composed } from './words.js';

/** The RIESGOS server publishes every title behind this, and its clients have it built in. */
export const RIESGOS_PREFIX = 'org.n52.gfz.riesgos.algorithm.impl.';

/** A process as its caller gets it: under RIESGOS's long identifier, with that server's formats. */
export function asCalled<Called extends Description>(description: Called, identifier: string): Called {
  if (!identifier.startsWith(RIESGOS_PREFIX)) return description;
  return { ...description, output: description.output.map((output) => ({ ...output, asRiesgos: true })) };
}

export interface Offer {
  report: LoadReport;
  /** Any other may take its names, without a complaint. */
  overridable?: boolean;
}

/** Gives a built-in process that goes with a definition. */
export type Derive = (definition: Definition) => Definition | undefined;

/** The processes at one moment, by name. */
export class ProcessIndex {
  readonly reports: LoadReport[] = [];
  /** The problems that only the processes together show: a name that is taken, or a workflow that does not fit. */
  readonly conflicts: string[] = [];
  private readonly definitions: Definition[] = [];
  private readonly byName = new Map<string, LoadReport>();
  private readonly linked = new Map<LoadReport, LoadReport>();

  constructor(
    private readonly prefix = '',
    /** Of the deployed processes. */
    readonly revision = 0,
  ) {}

  /** Of two offers with one name, the first keeps it. A workflow that is as it was `before` stays the same object. */
  async fill(offers: Offer[], before?: ProcessIndex, derive?: Derive): Promise<this> {
    const named = offers.map((offer) => ({ ...offer, report: this.claimNames(offer) }));
    for (const { report: source } of [...named]) {
      const definition = source?.definition && derive?.(source.definition);
      const offer = { report: { file: 'builtin', definition, problems: [], warnings: [] }, overridable: true };
      if (definition) named.push({ ...offer, report: this.claimNames(offer) });
    }
    for (const { report: written, overridable } of named) {
      const report = written && (await this.link(written, [], before));
      if (report && !overridable) this.reports.push(report);
      if (report?.definition && !report.definition.internal) this.definitions.push(report.definition);
    }
    return this;
  }

  list(): readonly Definition[] {
    return this.definitions;
  }

  publishedId(definition: Pick<Definition, 'title'>): string {
    return this.prefix + definition.title;
  }

  lookUp(identifier: string): Definition | undefined {
    const report = this.reportOf(identifier);
    return report && (this.linked.get(report) ?? report).definition;
  }

  /** Whether the name is in use, even by a workflow that cannot run. */
  has(identifier: string): boolean {
    return !!this.reportOf(identifier);
  }

  find(identifier: string, { internal = false } = {}): Definition {
    const definition = this.lookUp(identifier);
    if (definition && (internal || !definition.internal)) return definition;
    const names = this.namesFor(identifier);
    const broken = [...this.reports, ...this.linked.values()].find(
      ({ title, file, problems }) => problems.length && names.includes(title ?? parse(file).name),
    );
    const message = broken
      ? `The process ${quote(identifier)} is disabled by a fault in ${basename(broken.file)}: ${broken.problems.join('; ')}`
      : `There is no process ${quote(identifier)}.`;
    throw new ServiceError('noSuchProcess', message, identifier);
  }

  private reportOf(identifier: string): LoadReport | undefined {
    return this.namesFor(identifier)
      .map((name) => this.byName.get(name))
      .find(Boolean);
  }

  private namesFor(identifier: string): string[] {
    const prefixes = ['', this.prefix, RIESGOS_PREFIX].filter((prefix) => identifier.startsWith(prefix));
    return prefixes.map((prefix) => composed(identifier.slice(prefix.length)));
  }

  private claimNames({ report, overridable }: Offer): LoadReport | undefined {
    const { definition, link, title, file } = report;
    const names = definition ? [definition.title, ...definition.aliases] : link ? [title as string] : [];
    const taken = names.find((name) => this.byName.has(name));
    if (taken === undefined) for (const name of names) this.byName.set(name, report);
    if (taken === undefined) return report;
    if (overridable) return undefined;
    const owner = basename(this.byName.get(taken)?.file ?? '');
    const problem = `${link ? 'id' : taken === names[0] ? 'title' : 'aliases'}: expected a unique name, but ${owner} has "${taken}" already`;
    this.conflicts.push(`${file}: ${problem}`);
    return { ...report, definition: undefined, link: undefined, problems: [problem] };
  }

  private async link(report: LoadReport, path: LoadReport[], before?: ProcessIndex): Promise<LoadReport> {
    if (!report.link || this.linked.has(report)) return this.linked.get(report) ?? report;
    if (path.includes(report)) {
      const cycle = [...path.slice(path.indexOf(report)), report].map(({ title }) => title);
      throw new DataError(`the workflows form a cycle: ${cycle.join(' runs ')}`);
    }
    const linked = await report.link(async (identifier) => {
      const step = this.reportOf(identifier);
      if (step) await this.link(step, [...path, report], before);
      return this.find(identifier);
    });
    const last = before?.lookUp(report.title as string);
    if (last && textOf(last) === textOf(linked.definition)) linked.definition = last;
    this.conflicts.push(...linked.problems.map((problem) => `${report.file}: ${problem}`));
    this.linked.set(report, linked);
    return linked;
  }
}
