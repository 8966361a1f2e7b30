import { isChain } from '../chains/processes.js';
import { quote, ServiceError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { Semaphore } from '../common/semaphore.js';
import { type Client, findFor, mayUse } from '../jobs/client.js';
import type { Catalogue } from '../process/catalogue.js';
import type { Definition } from '../process/definition.js';
import type { LoadReport } from '../process/load.js';
import type { DeploymentRow, DeploymentStore } from '../storage/job-store.js';
import type { Deployments } from './deployments.js';
import { fetchResource, type ResourceServices } from './fetch-resources.js';
import { checkMediaType, type Package, type PackageSettings, readPackage } from './read-package.js';

/** Every node holds them all in memory. */
export const LARGEST_PACKAGE = 1024 * 1024;
const MOST_DEPLOYED = 1000;

export interface Upload {
  body: string;
  mediaType: string;
  baseUrl: string;
  /** The id of the process to take from a CWL document. */
  main?: string;
}

export interface Deployed {
  definition: Definition;
  warnings: string[];
}

interface DeployerServices extends ResourceServices {
  store: DeploymentStore;
  deployments: Deployments;
  catalogue: Catalogue;
  settings: PackageSettings & ResourceServices['settings'];
  log: Logger;
  /** Tells the other nodes, which otherwise notice at their next reload. */
  announce?(): void;
}

type Change = Omit<DeploymentRow, 'revision' | 'created'> & { warnings?: string[] };

/** Deploys, replaces and undeploys processes, for a client that may deploy. */
export class Deployer {
  private readonly changing = new Semaphore(1);

  constructor(private readonly services: DeployerServices) {}

  deploy(upload: Upload, client: Client): Promise<Deployed> {
    return this.publish(upload, client, () => undefined);
  }

  replace(identifier: string, upload: Upload, client: Client): Promise<Deployed> {
    return this.publish(upload, client, () => this.own(identifier, client));
  }

  async undeploy(identifier: string, client: Client): Promise<void> {
    const { id } = await this.commit(async () => {
      const { revision: _, created: __, ...row } = this.own(identifier, client);
      return { ...row, body: null, resources: null };
    });
    this.services.log.info('process undeployed', { process: id, owner: client.owner });
  }

  /** What was last deployed. It may hold passwords, so it is its owner's alone. */
  packageOf(identifier: string, client: Client): DeploymentRow {
    return this.own(identifier, client);
  }

  /** The deployment under a name, even one that cannot run. */
  deploymentOf(identifier: string): DeploymentRow | undefined {
    const { catalogue, deployments } = this.services;
    const deployed = deployments.at(catalogue.current.revision);
    const definition = catalogue.lookUp(identifier);
    if (definition?.deployment) return deployed.get(definition.title);
    return [...deployed.values()].find(({ id }) => [id, catalogue.publishedId({ title: id })].includes(identifier));
  }

  private own(identifier: string, client: Client): DeploymentRow {
    const row = this.deploymentOf(identifier);
    if (!row) {
      findFor(client, this.services.catalogue, identifier);
      throw new ServiceError(
        'immutableProcess',
        `The process ${quote(identifier)} is the operator's, and was not deployed.`,
        identifier,
      );
    }
    if (
      (row.owner === null || client.owner === undefined || row.owner === client.owner) &&
      mayUse(client, { title: row.id, aliases: [] })
    )
      return row;
    throw new ServiceError('forbidden', `The process ${quote(identifier)} was deployed by someone else.`, identifier);
  }

  private async publish(upload: Upload, client: Client, replaced: () => DeploymentRow | undefined): Promise<Deployed> {
    const { catalogue, settings, log } = this.services;
    const id = replaced()?.id;
    checkMediaType(upload.mediaType);
    const stored = await this.withResources(upload, id);
    const {
      id: title,
      revision,
      warnings = [],
    } = await this.commit(async (next) => {
      const before = replaced();
      const report = readPackage({ ...stored, revision: next, id: before?.id }, settings);
      const definition = await this.tried(report, before, client);
      return {
        ...stored,
        id: definition.title,
        owner: before?.owner ?? client.owner ?? null,
        warnings: report.warnings,
      };
    });
    log.info('process deployed', { process: title, revision, owner: client.owner });
    return { definition: (await catalogue.at(revision)).find(title), warnings };
  }

  /** What is stored of an upload. The documents that its CWL names are fetched now, so that it never changes. */
  private async withResources(
    { baseUrl, mediaType, body, main }: Upload,
    id?: string,
  ): Promise<Omit<Package, 'revision'>> {
    const documents: Record<string, string> = {};
    for (;;) {
      const resources = main || Object.keys(documents).length ? JSON.stringify({ main, documents }) : null;
      const stored = { base_url: baseUrl, media_type: mediaType, body, resources };
      const { missing } = readPackage({ ...stored, revision: 0, id }, this.services.settings);
      if (!missing) return stored;
      await fetchResource(missing, documents, this.services);
    }
  }

  /** Throws unless the process would work among the others, and the client may publish it. */
  private async tried(report: LoadReport, before: DeploymentRow | undefined, client: Client): Promise<Definition> {
    const { catalogue, deployments } = this.services;
    const { revision } = catalogue.current;
    const refuse = (problems: string[]): never => {
      throw new ServiceError(
        'invalidParameter',
        `The process cannot be deployed: ${problems.join('; ').replace(/^There /, 'there ')}.`,
      );
    };
    if (report.problems.length) refuse(report.problems);
    const title = report.title as string;
    if (before && title !== before.id)
      refuse([`the body names it ${quote(title)}, and the address ${quote(before.id)}`]);
    const others = deployments.reportsAt(revision).filter((each) => each.title !== before?.id);
    if (others.length >= MOST_DEPLOYED) refuse([`the server has the limit of ${MOST_DEPLOYED} deployed processes`]);
    const without = await catalogue.indexWith(others, revision);
    for (const name of [title, ...(report.definition?.aliases ?? [])]) {
      if (!mayUse(client, { title: name, aliases: [] }))
        throw new ServiceError('forbidden', `This token may not use the name ${quote(name)}.`, name);
      if (without.has(name) || others.some((each) => each.title === name))
        throw new ServiceError('duplicatedProcess', `There is a process ${quote(name)} already.`, name);
    }
    // It comes first, so that a cycle is reported as its fault.
    const index = await catalogue.indexWith([report, ...others], revision);
    const definition =
      index.lookUp(title) ?? refuse(index.reports.find((each) => each.file === report.file)?.problems ?? []);
    for (const used of isChain(definition) ? definition.implementation.uses : []) findFor(client, index, used);
    return definition;
  }

  /** Another node may take the next revision first. The change is then made anew, against what that node has deployed. */
  private async commit(prepare: (revision: number) => Promise<Change>): Promise<Change & { revision: number }> {
    const { store, catalogue, announce } = this.services;
    const release = await this.changing.acquire();
    try {
      for (;;) {
        await catalogue.reload({ deployedOnly: true });
        const revision = catalogue.current.revision + 1;
        const { warnings, ...change } = await prepare(revision);
        if (!(await store.addDeployment({ ...change, revision, created: Date.now() }))) continue;
        await catalogue.reload({ deployedOnly: true });
        announce?.();
        return { ...change, revision, warnings };
      }
    } finally {
      release();
    }
  }
}
