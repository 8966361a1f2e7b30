import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { type Definition, runsPrograms } from '../process/definition.js';
import type { LoadReport } from '../process/load.js';
import type { RevisedSource } from '../process/sources.js';
import type { DeploymentRow, DeploymentStore } from '../storage/job-store.js';
import { type PackageSettings, readPackage } from './read-package.js';

const HOUR_MS = 3_600_000;
/** A job whose caller waits is not in the store, and may still run an old version. */
const KEPT_MS = 24 * HOUR_MS;

/** The history of the deployed processes, as far back as a job may need it. */
export class Deployments implements RevisedSource {
  private rows: DeploymentRow[] = [];
  private readonly reports = new WeakMap<DeploymentRow, LoadReport>();
  private prunedAt = 0;

  constructor(
    private readonly store: DeploymentStore,
    private readonly settings: PackageSettings,
    private readonly log: Logger,
  ) {}

  get revision(): number {
    return this.rows.at(-1)?.revision ?? 0;
  }

  /** While the database is away, what is known stays. */
  async refresh(): Promise<number> {
    try {
      this.rows = this.rows.concat(await this.store.deploymentsAfter(this.revision));
      if (this.rows.length && Date.now() - this.prunedAt > HOUR_MS) await this.prune();
    } catch (error) {
      this.log.debug('the deployed processes could not be read', { reason: messageOf(error) });
    }
    return this.revision;
  }

  /** By id, the processes that were deployed at a revision. */
  at(revision: number): Map<string, DeploymentRow> {
    const latest = new Map<string, DeploymentRow>();
    for (const row of this.rows.filter((each) => each.revision <= revision)) {
      if (row.body === null) latest.delete(row.id);
      else latest.set(row.id, row);
    }
    return latest;
  }

  reportsAt(revision: number): LoadReport[] {
    return [...this.at(revision).values()].map((row) => this.reportOf(row));
  }

  retired(): Definition[] {
    const programs = this.rows
      .flatMap((row) => (row.body === null ? [] : (this.reportOf(row).definition ?? [])))
      .filter(runsPrograms);
    return [...new Map(programs.map((definition) => [definition.title, definition])).values()];
  }

  private reportOf(row: DeploymentRow): LoadReport {
    const known = this.reports.get(row);
    if (known) return known;
    // A worker needs no list of its own: the server has checked the image.
    const { allowImage } = this.settings;
    const report = readPackage(
      { ...row, body: row.body as string },
      { ...this.settings, allowImage: allowImage.length ? allowImage : ['*'] },
    );
    for (const problem of report.problems) this.log.error(`${report.file}: ${problem} (the process is disabled)`);
    this.reports.set(row, report);
    return report;
  }

  /** Removes the versions that no job can need. A removal stays, since a node that was away must still learn of it. */
  private async prune(): Promise<void> {
    this.prunedAt = Date.now();
    const before = Math.min(Date.now() - KEPT_MS, ((await this.store.oldestUnfinished()) ?? Date.now()) - HOUR_MS);
    const settled = new Map(
      this.rows.filter(({ created }) => created < before).map(({ id, revision }) => [id, revision]),
    );
    const isOld = ({ id, revision }: DeploymentRow): boolean => revision < (settled.get(id) ?? 0);
    const old = this.rows.filter(isOld).map(({ revision }) => revision);
    for (let at = 0; at < old.length; at += 500) await this.store.deleteDeployments(old.slice(at, at + 500));
    this.rows = this.rows.filter((row) => !isOld(row));
  }
}
