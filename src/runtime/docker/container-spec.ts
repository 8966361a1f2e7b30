import { posix } from 'node:path';
import type Docker from 'dockerode';
import { CannotStart, StartRefused } from '../failures.js';
import type { PinnedPlan } from '../pinned-plan.js';
import type { Bind } from './binds.js';
import type { EngineInfo } from './engine/engine.js';

export const HOST_NAME = 'dockwps';
export const LAUNCHER_FOLDER = '/.dockwps';
export const LAUNCHER_PATH = `${LAUNCHER_FOLDER}/launcher`;

type EngineKind = Pick<EngineInfo, 'product' | 'version'>;

export interface CreateOptions {
  command: string[];
  stdin?: boolean;
  jobId?: string;
  launcher?: { volume: string; writable?: boolean };
  /** Beside the plan's mounts. */
  binds?: Bind[];
  /** In place of the one that the engine would set. */
  home?: string;
  /** Over the plan's. */
  environment?: Record<string, string>;
  /** Folders that each get a volume, as do those that the image declares. These go with the container. */
  volumes?: string[];
  /** Makes all else read-only. It takes over the volumes of the container that is named. */
  sealed?: { volumesFrom?: string };
}

/** Whose a container and its volumes are. */
export interface Ownership {
  labels: Record<string, string>;
  newVolume(): string;
}

/** `command` goes in as the entrypoint: engines differ on how to clear one, and an empty Cmd means the image's. */
export function containerSpec(
  plan: PinnedPlan,
  { command, stdin = false, jobId = '', launcher, home, environment, volumes = [], sealed }: CreateOptions,
  { labels, newVolume }: Ownership,
  binds: Bind[],
  engine: EngineKind,
): Docker.ContainerCreateOptions {
  const { capabilities, gpus } = plan;
  // A sealed container's own cannot be written.
  const needsEnginesHosts = !!sealed && !binds.some(({ target }) => target === '/etc/hosts');
  const mounts = binds.map(
    ({ source, target, writable }): Docker.MountSettings => ({
      Type: 'bind',
      Source: source,
      Target: target,
      ReadOnly: !writable,
    }),
  );
  if (launcher)
    mounts.push({ Type: 'volume', Source: launcher.volume, Target: LAUNCHER_FOLDER, ReadOnly: !launcher.writable });
  // For those of the image, the engine would make volumes without a name, which nobody could recognise if they were left.
  // It still does for a relative path, which no mount can stand in for.
  const declared = (plan.imageVolumes ?? []).filter(posix.isAbsolute).map((path) => posix.resolve(path));
  for (const Target of sealed?.volumesFrom ? [] : [...volumes, ...declared])
    if (Target !== '/' && !mounts.some((mount) => mount.Target === Target))
      mounts.push({ Type: 'volume', Source: newVolume(), Target });
  // Podman joins a mount's settings with commas, and then takes them apart again.
  const withComma = mounts.flatMap(({ Source, Target }) => [Source, Target]).find((path) => path.includes(','));
  if (withComma && engine.product === 'Podman')
    throw new CannotStart(`Podman cannot mount a path that has a comma, as ${withComma} has`);
  return {
    Image: plan.imageId,
    Entrypoint: command.slice(0, 1),
    Cmd: command.slice(1),
    WorkingDir: plan.workingDirectory,
    User: plan.user,
    Env: Object.entries({ ...plan.environment, ...(home && { HOME: home }), ...environment }).map(
      ([name, value]) => `${name}=${value}`,
    ),
    Hostname: plan.network === 'host' ? undefined : HOST_NAME,
    Labels: { ...labels, 'dockwps.process': plan.name, 'dockwps.job': jobId },
    Tty: false,
    // Without StdinOnce, the end of our input would close the program's output instead.
    OpenStdin: stdin,
    StdinOnce: stdin,
    AttachStdin: stdin,
    Healthcheck: { Test: ['NONE'] },
    // Saves a third of the start. It leaves /etc/hosts empty, so we supply that file.
    NetworkDisabled: !plan.network && !needsEnginesHosts,
    HostConfig: {
      NetworkMode: plan.network ?? 'none',
      // As process 1, a program would ignore signals and have to reap orphans.
      Init: !launcher,
      Mounts: mounts,
      ...(sealed && {
        ReadonlyRootfs: true,
        // These would stay writable for root. A device can still be written to, but not its node changed.
        ReadonlyPaths: ['/proc', '/dev', '/dev/pts', '/sys/fs/cgroup'],
        VolumesFrom: sealed.volumesFrom ? [sealed.volumesFrom] : undefined,
        ExtraHosts: plan.network || !needsEnginesHosts ? undefined : [`${HOST_NAME}:127.0.0.1`],
      }),
      CapDrop: ['ALL'],
      // The launcher must be able to end a process that has become another user.
      CapAdd: capabilities?.includes('SETUID') ? [...new Set([...capabilities, 'KILL'])] : capabilities,
      DeviceRequests: gpus ? [gpuRequest(gpus, engine)] : undefined,
      ShmSize: plan.shm,
      SecurityOpt: ['no-new-privileges'],
      Memory: plan.memory,
      MemorySwap: plan.memory,
      NanoCpus: plan.cpus && Math.round(plan.cpus * 1e9),
      PidsLimit: plan.pids,
      LogConfig: { Type: 'none', Config: {} },
    },
  };
}

/** Podman passes over a request that it does not understand, and the program would run without a GPU. */
function gpuRequest(gpus: number | 'all', { product, version }: EngineKind): Docker.DeviceRequest {
  if (product === 'Docker') return { Count: gpus === 'all' ? -1 : gpus, Capabilities: [['gpu']] };
  if (version.localeCompare('5.4', 'en', { numeric: true }) < 0)
    throw new StartRefused(`Podman ${version} takes no request for a GPU through its API; that needs 5.4 or later.`);
  const names = gpus === 'all' ? [gpus] : Array.from({ length: gpus }, (_, index) => index);
  return { Driver: 'cdi', DeviceIDs: names.map((name) => `nvidia.com/gpu=${name}`) };
}
