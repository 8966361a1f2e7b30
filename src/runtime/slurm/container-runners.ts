import { Unavailable } from '../../common/errors.js';
import { CannotStart } from '../failures.js';
import type { ContainerPlan } from '../invocation.js';
import type { SlurmSettings } from '../runtime.js';
import { CONTROL_MOUNT, LAUNCHER_MODE, LAUNCHER_PATH } from './control.js';
import type { Layout } from './layout.js';

interface Preset {
  program: string;
  passesGpus: boolean;
  /** What stands between the program and the command. */
  words(layout: Layout, plan: ContainerPlan): (string | string[] | false | undefined)[];
}

/** Where the root is shared, a runner that can lays a writable layer over it, unless the definition needs none. */
const wantsLayer = ({ ownsRoot }: Layout, { pool }: ContainerPlan): boolean => !ownsRoot && pool.mode !== 'sealed';

const PRESETS: Record<SlurmSettings['slurmRunner'], Preset> = {
  apptainer: {
    program: 'apptainer',
    passesGpus: true,
    words: (layout, plan) => [
      ['--silent', 'exec', '--containall', '--no-home', '--no-mount', 'bind-paths,hostfs,tmp', '--pwd', '/'],
      // The node's name would not resolve without its network.
      !plan.network && ['--net', '--network', 'none', '--hostname', 'dockwps'],
      layout.ownsRoot && '--writable',
      wantsLayer(layout, plan) && '--writable-tmpfs',
      !!plan.gpus && '--nv',
      layout.view.binds.flatMap(({ source, target, writable }) => [
        '--bind',
        `${source}:${target}:${writable ? 'rw' : 'ro'}`,
      ]),
      layout.view.root,
    ],
  },
  podman: {
    program: 'podman',
    passesGpus: true,
    words: (layout, plan) => [
      // Without systemd's help, a user's container stays in the Slurm job's cgroup, and so under its limits.
      ['--cgroup-manager', 'cgroupfs', '--log-level', 'error'],
      ['run', '--rm', '--cap-drop', 'all', '--log-driver', 'none', '--network', plan.network ? 'host' : 'none'],
      !layout.ownsRoot && !wantsLayer(layout, plan) && '--read-only',
      // Otherwise the user appears as root.
      !!plan.insteadOfRoot && ['--userns', 'keep-id'],
      !!plan.shm && ['--shm-size', String(plan.shm)],
      !!plan.gpus && ['--device', 'nvidia.com/gpu=all', '--env', 'CUDA_VISIBLE_DEVICES'],
      layout.view.binds.flatMap(({ source, target, writable }) => [
        '--volume',
        `${source}:${target}:${writable ? 'rw' : 'ro'}`,
      ]),
      ['--rootfs', layout.view.root + (layout.ownsRoot ? '' : ':O')],
    ],
  },
  charliecloud: {
    program: 'ch-run',
    passesGpus: false,
    words: ({ view, ownsRoot, users }) => [
      ['--private-tmp', '--no-passwd'],
      ownsRoot && '--write',
      [...view.binds, ...users].flatMap(({ source, target }) => ['--bind', `${source}:${target}`]),
      [view.root, '--'],
    ],
  },
  bubblewrap: {
    program: 'bwrap',
    passesGpus: false,
    words: ({ view, ownsRoot, users }, { network }) => [
      [
        '--unshare-all',
        '--die-with-parent',
        '--new-session',
        '--cap-drop',
        'ALL',
        '--clearenv',
        '--hostname',
        'dockwps',
      ],
      [ownsRoot ? '--bind' : '--ro-bind', view.root, '/', '--proc', '/proc', '--dev', '/dev'],
      !!network && [
        '--share-net',
        ...['/etc/resolv.conf', '/etc/hosts'].flatMap((path) => ['--ro-bind-try', path, path]),
      ],
      [...view.binds, ...users].flatMap(({ source, target, writable }) => [
        writable ? '--bind' : '--ro-bind',
        source,
        target,
      ]),
      '--',
    ],
  },
};

/** The command that starts the launcher in the run's container. It holds nothing that a caller has sent. */
export function runnerCommand(layout: Layout, plan: ContainerPlan, settings: SlurmSettings): string[] {
  const { program, words } = PRESETS[settings.slurmRunner];
  // A runner would read what follows one of these as a further mount or option.
  const odd = [layout.view.root, ...layout.view.binds.flatMap(({ source, target }) => [source, target])].find((path) =>
    /[:,"\\\p{Cc}]/u.test(path),
  );
  if (odd)
    throw new CannotStart(`on Slurm, the name of a folder cannot hold a colon, a comma or a quote, as ${odd} does.`);
  const given = words(layout, plan).flatMap((each) => each || []);
  return [
    ...(settings.slurmRunnerCommand?.trim().split(/\s+/) ?? [program]),
    ...given,
    LAUNCHER_PATH,
    LAUNCHER_MODE,
    CONTROL_MOUNT,
  ];
}

export function checkGpus({ gpus }: ContainerPlan, { slurmRunner }: SlurmSettings): void {
  if (gpus && !PRESETS[slurmRunner].passesGpus)
    throw new Unavailable('limits.gpus', `The process needs a GPU (limits.gpus), which ${slurmRunner} cannot pass on.`);
}
