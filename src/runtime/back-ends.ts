import type { Runtime, RuntimeOptions, SlurmSettings } from './runtime.js';

export type BackEndName = 'docker' | 'slurm' | 'host';

/** By the value of --runtime. Each is loaded only if it is chosen. */
export const BACK_ENDS = {
  docker: async (options: RuntimeOptions): Promise<Runtime> =>
    new (await import('./docker/docker-runtime.js')).DockerRuntime(options),
  slurm: async (options: RuntimeOptions & SlurmSettings): Promise<Runtime> =>
    new (await import('./slurm/slurm-runtime.js')).SlurmRuntime(options),
  host: async (): Promise<Runtime> => new (await import('./host/host-runtime.js')).HostRuntime(),
} satisfies Record<BackEndName, unknown>;

/** Those that keep a caller's program in a container. */
export const SERVER_BACK_ENDS: BackEndName[] = ['docker', 'slurm'];
