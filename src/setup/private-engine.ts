import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { retry } from '../common/retry.js';
import { PRIVATE_ENGINE_URL } from '../runtime/docker/engine/endpoint.js';
import { Engine, EngineUnreachable } from '../runtime/docker/engine/engine.js';
import { confirm, isRoot, runAsRoot } from './host.js';

const START_TIMEOUT_MS = 90_000;
/** dockerd writes its pid file within this time, or has failed. */
const PID_FILE_TIMEOUT_MS = 10_000;

/** The socket's folder must be short, as the length of socket paths is limited. */
export interface EnginePaths {
  socket: string;
  state: string;
}

const DEFAULT_PATHS: EnginePaths = { socket: PRIVATE_ENGINE_URL.replace('unix://', ''), state: '/var/lib/dockwps' };

/** Looks for the daemon, since a docker command may be only the client. */
export function findDockerd(): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(':'), '/usr/local/sbin', '/usr/sbin', '/usr/bin'];
  return folders
    .filter((folder) => folder.startsWith('/'))
    .map((folder) => join(folder, 'dockerd'))
    .find((path) => existsSync(path));
}

/** Starts an engine that outlives this process and changes neither the firewall nor any system setting. */
export async function startPrivateEngine(dockerd: string, paths: EnginePaths = DEFAULT_PATHS): Promise<void> {
  const pidFile = join(dirname(paths.socket), 'dockerd.pid');
  const log = join(paths.state, 'engine.log');
  await confirm(`Starting a private Docker engine at ${paths.socket}, with its images in ${paths.state}.`);
  if (!isRunning(pidFile)) await launch(dockerd, paths, pidFile, log);

  const engine = new Engine([{ url: `unix://${paths.socket}` }]);
  const started = Date.now();
  const connect = async (): Promise<void> => {
    if (existsSync(paths.socket) && !isRoot()) await takeOwnership(paths.socket);
    await engine.connect();
  };
  const mayStillStart = (error: unknown): boolean => {
    if (!(error instanceof EngineUnreachable)) return false;
    if (Date.now() - started <= (isRunning(pidFile) ? START_TIMEOUT_MS : PID_FILE_TIMEOUT_MS)) return true;
    throw new Error(`The private Docker engine did not start. The end of ${log}:\n${lastLines(log)}`);
  };
  await retry(connect, { when: mayStillStart, pauseMs: 250 });
}

/** Makes this user the socket's owner, which unlike joining a group needs no new login. */
export function takeOwnership(socket: string): Promise<void> {
  return runAsRoot('chown', String(process.getuid?.()), socket);
}

/** After a crash the pid in the file may be another program's, so the command line has to name the file too. */
export function isRunning(pidFile: string): boolean {
  try {
    return readFileSync(`/proc/${Number(readFileSync(pidFile, 'utf8'))}/cmdline`, 'utf8').includes(pidFile);
  } catch {
    return false;
  }
}

async function launch(dockerd: string, { socket, state }: EnginePaths, pidFile: string, log: string): Promise<void> {
  const execRoot = join(dirname(socket), 'exec');
  const config = join(state, 'daemon.json');
  const script = `
    set -e
    umask 022
    PATH="$PATH:/usr/sbin:/sbin"
    socket=$1 pid=$2 containerd=$3/containerd config=$4 log=$5
    shift 5
    mkdir -p "\${socket%/*}" "\${log%/*}"
    rm -f "$socket" "$pid"
    grep -qsF "$containerd" "/proc/$(cat "$containerd/containerd.pid" 2>/dev/null)/cmdline" || rm -rf "$containerd"
    [ -f "$config" ] || echo '{}' >"$config"
    cd /
    setsid --fork "$@" </dev/null >"$log" 2>&1`;
  const flags = [
    `--host=unix://${socket}`,
    `--pidfile=${pidFile}`,
    `--exec-root=${execRoot}`,
    `--data-root=${join(state, 'engine')}`,
    // The system's daemon.json may contradict these flags.
    `--config-file=${config}`,
    '--containerd-namespace=dockwps',
    '--bridge=none',
    '--iptables=false',
    '--ip-forward=false',
    '--ip-masq=false',
    // Docker 27 and later add rules for IPv6 unless they are told not to. Those before 20.10 lack the flag.
    ...(spawnSync(dockerd, ['--help'], { encoding: 'utf8' }).stdout?.includes('--ip6tables')
      ? ['--ip6tables=false']
      : []),
  ];
  await runAsRoot('sh', '-c', script, 'sh', socket, pidFile, execRoot, config, log, dockerd, ...flags);
}

function lastLines(file: string): string {
  return existsSync(file) ? readFileSync(file, 'utf8').trimEnd().split('\n').slice(-8).join('\n') : '(no log)';
}
