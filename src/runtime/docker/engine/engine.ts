import http from 'node:http';
import https from 'node:https';
import type Docker from 'dockerode';
import { errorCode, messageOf, ServiceError } from '../../../common/errors.js';
import { unlessAborted } from '../../../common/promises.js';
import type { Image } from '../../pinned-plan.js';
import { newClient } from './dockerode.js';
import { connectionOptions, type Endpoint, findEndpoints } from './endpoint.js';

/** The newest API that this code was written against. */
const PREFERRED_API_MINOR = 44;
const CONNECT_TIMEOUT_MS = 10_000;
const CALL_TIMEOUT_MS = 120_000;
/** Node's codes for a connection that failed. */
const CONNECTION_ERRORS = /^(ECONN|ENOENT|EACCES|EPIPE|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|E\w+UNREACH|ABORT_ERR)/;

export interface EngineInfo extends Endpoint {
  product: 'Docker' | 'Podman';
  version: string;
  architecture: string;
}

interface Connection {
  docker: Docker;
  info: EngineInfo;
}

export class EngineUnreachable extends ServiceError {
  constructor(readonly reason: string) {
    super(
      'engineUnavailable',
      `The Docker engine is not reachable (${reason}). Start it or set DOCKER_HOST; "dockwps doctor" says more.`,
    );
  }
}

/** The Docker engine: found on first use, and found again after it was lost. */
export class Engine {
  private connection?: Promise<Connection>;

  constructor(private readonly endpoints?: Endpoint[]) {}

  async connect(): Promise<EngineInfo> {
    return (await this.open()).info;
  }

  /** Runs a call that is expected to be short. An engine that is gone or silent gives `engineUnavailable`. */
  call<T>(action: (docker: Docker, abortSignal: AbortSignal) => Promise<T>): Promise<T> {
    const deadline = new AbortController();
    const timer = setTimeout(
      () => deadline.abort(Object.assign(new Error('timed out'), { code: 'ETIMEDOUT' })),
      CALL_TIMEOUT_MS,
    );
    return this.callUntimed((docker) => unlessAborted(action(docker, deadline.signal), deadline.signal)).finally(() =>
      clearTimeout(timer),
    );
  }

  async callUntimed<T>(action: (docker: Docker) => Promise<T>): Promise<T> {
    const { docker, info } = await this.open();
    try {
      return await action(docker);
    } catch (error) {
      const isShuttingDown = (statusOf(error) ?? 0) >= 500 && !(await ping(info).catch(() => undefined));
      if (!isShuttingDown && !CONNECTION_ERRORS.test(errorCode(error) ?? '')) throw error;
      this.connection = undefined;
      throw new ServiceError(
        'engineUnavailable',
        `The Docker engine stopped answering (${errorCode(error) ?? 'it is shutting down'}).`,
      );
    }
  }

  async findImage(reference: string): Promise<Image | undefined> {
    try {
      const { Id, Config, Os, Architecture, Variant } = await this.call((docker, abortSignal) =>
        docker.getImage(reference).inspect({ abortSignal } as Docker.ImageInspectOptions),
      );
      return {
        id: Id,
        entrypoint: [Config?.Entrypoint ?? []].flat(),
        defaultArguments: [Config?.Cmd ?? []].flat(),
        user: Config?.User ?? '',
        workingDirectory: Config?.WorkingDir ?? '',
        labels: Config?.Labels ?? {},
        environment: Object.fromEntries((Config?.Env ?? []).map((pair) => pair.split(/=(.*)/s))),
        platform: [Os, Architecture, Variant].filter(Boolean).join('/'),
        volumes: Object.keys(Config?.Volumes ?? {}),
      };
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw error;
    }
  }

  /** The names of the volumes that no container has. */
  async unusedVolumes(): Promise<string[]> {
    const filters = { dangling: ['true'] };
    const { Volumes } = await this.call((docker, abortSignal) => docker.listVolumes({ filters, abortSignal }));
    return (Volumes ?? []).map(({ Name }) => Name);
  }

  async removeVolume(name: string): Promise<void> {
    try {
      await this.call((docker, abortSignal) => docker.getVolume(name).remove({ abortSignal }));
    } catch (error) {
      if (statusOf(error) !== 404) throw error;
    }
  }

  async enforcedLimits(): Promise<Record<'memory' | 'pids' | 'cpu', boolean>> {
    const info = await this.call((docker) => docker.info());
    // Podman tells what the kernel can do, though under cgroup v1 only root may use it.
    const hasCgroups = info.CgroupVersion !== '1' || !info.SecurityOptions?.includes('name=rootless');
    return {
      memory: hasCgroups && info.MemoryLimit,
      pids: hasCgroups && info.PidsLimit,
      cpu: hasCgroups && info.CpuCfsQuota,
    };
  }

  async cores(): Promise<number> {
    return (await this.call((docker) => docker.info())).NCPU;
  }

  private open(): Promise<Connection> {
    this.connection ??= connectToFirst(this.endpoints).catch((error: unknown) => {
      this.connection = undefined;
      throw error;
    });
    return this.connection;
  }
}

/** The HTTP status of an error that the engine answered with. */
export function statusOf(error: unknown): number | undefined {
  return (error as { statusCode?: number } | undefined)?.statusCode;
}

/** The engine's message, without the often misleading prefix that dockerode adds. */
export function engineMessage(error: unknown): string {
  return messageOf(error)
    .replace(/^\(HTTP code \d+\) .*? - /, '')
    .trim();
}

async function connectToFirst(endpoints: Endpoint[] = findEndpoints()): Promise<Connection> {
  const reasons = new Set<string>();
  for (const endpoint of endpoints) {
    try {
      return await negotiate(endpoint);
    } catch (error) {
      reasons.add(errorCode(error) === 'ECONNSSH' ? messageOf(error) : (errorCode(error) ?? messageOf(error)));
    }
  }
  throw new EngineUnreachable([...reasons].join(', '));
}

/** On a new socket: an engine that is shutting down refuses those, but still answers on open ones. */
function ping(endpoint: Endpoint): Promise<unknown> {
  const options = connectionOptions(endpoint);
  const agent = options.protocol === 'https' ? new https.Agent() : new http.Agent();
  return newClient({ agent, ...options, timeout: CONNECT_TIMEOUT_MS } as Docker.DockerOptions).ping();
}

/** Old and new engines have no API version in common, and dockerode does not choose one. */
async function negotiate(endpoint: Endpoint): Promise<Connection> {
  const options = connectionOptions(endpoint);
  await ping(endpoint);
  // Podman takes seconds for this, since it asks the package manager.
  const info = await newClient({ ...options, timeout: CALL_TIMEOUT_MS }).version();
  const minor = (version: string | undefined): number => Number(version?.split('.')[1] ?? 0);
  const chosen = Math.max(Math.min(PREFERRED_API_MINOR, minor(info.ApiVersion)), minor(info.MinAPIVersion));
  const docker = newClient({ ...options, version: `v1.${chosen}` });
  const product = info.Components?.some(({ Name }) => /podman/i.test(Name)) ? 'Podman' : 'Docker';
  return { docker, info: { ...endpoint, product, version: info.Version, architecture: info.Arch } };
}
