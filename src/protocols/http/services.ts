import type { Authenticator } from '../../access/authenticator.js';
import type { Limits } from '../../common/limits.js';
import type { Logger } from '../../common/log.js';
import type { Deployer } from '../../deployment/deployer.js';
import type { Fetcher } from '../../execution/references/fetcher.js';
import type { JobService } from '../../jobs/service.js';
import type { AskLayer } from '../../maps/map-jobs.js';
import type { Catalogue } from '../../process/catalogue.js';
import type { Definition } from '../../process/definition.js';
import type { PoolStatus } from '../../runtime/invocation.js';
import type { SubprocessPool } from '../../subprocess/pool.js';
import type { ExecuteBody, ReadTask } from '../ogcapi/read-execute.js';
import type { CallTask, SentCall } from '../rasc/large-call.js';
import type { ServiceTemplates } from '../wps/templates.js';
import type { OriginPolicy } from './origin-policy.js';
import type { Probes } from './probes.js';

export interface HttpSettings extends Limits {
  host: string;
  allowDeploy: boolean;
  publicUrl?: string;
  tileUrl?: string;
  corsOrigin: string[];
  clientTimeout: number;
}

/** What the routes work with. */
export interface Services {
  catalogue: Catalogue;
  jobs: JobService;
  askLayer: AskLayer;
  templates: ServiceTemplates;
  settings: HttpSettings;
  scratchRoot: string;
  log: Logger;
  jsonReaders: SubprocessPool<ReadTask, ExecuteBody>;
  callReaders: SubprocessPool<CallTask, SentCall>;
  originPolicy: OriginPolicy;
  probes: Probes;
  onRefusal(cause: string): void;
  authenticator: Authenticator;
  unavailableReason(definition: Definition): Promise<string | undefined>;
  /** A description is mostly followed by an execution. */
  onDescribed(titles: string[]): void;
  deployer: Deployer;
  /** Resolves when a cluster's workers have taken up a process that was just deployed, or have had their time. */
  untilOffered(definition: Definition): Promise<void>;
  fetcher: Fetcher;
  pools(): PoolStatus[];
}
