import { createHash } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type Docker from 'dockerode';
import { messageOf, ServiceError } from '../../../common/errors.js';
import { SshAgent } from './ssh-agent.js';

/** Where `npm start` and `npm test` put an engine of their own, on a machine that has none. */
export const PRIVATE_ENGINE_URL = 'unix:///run/dockwps/docker.sock';
const SYSTEM_ENGINE_URL =
  process.platform === 'win32' ? 'npipe:////./pipe/docker_engine' : 'unix:///var/run/docker.sock';

export interface Endpoint {
  url: string;
  /** The folder with any of ca.pem, cert.pem and key.pem. */
  certificates?: string;
}

/** A path in the docker CLI's own folder. */
export function configPath(...names: string[]): string {
  return join(process.env.DOCKER_CONFIG || join(homedir(), '.docker'), ...names);
}

/** The endpoints to try, in order. One that the user chose is the only one. */
export function findEndpoints(): Endpoint[] {
  const { env } = process;
  if (env.DOCKER_HOST) {
    const certificates = env.DOCKER_CERT_PATH || (env.DOCKER_TLS_VERIFY ? configPath() : undefined);
    return [{ url: env.DOCKER_HOST, certificates }];
  }
  const context = env.DOCKER_CONTEXT || currentContext();
  if (context && context !== 'default') return [contextEndpoint(context)];
  return [SYSTEM_ENGINE_URL, PRIVATE_ENGINE_URL, ...otherSockets()].map((url) => ({ url }));
}

/** Those of rootless Docker, rootless Podman and Podman that are there. */
function otherSockets(): string[] {
  const own = process.env.XDG_RUNTIME_DIR || `/run/user/${process.getuid?.()}`;
  const paths = [join(own, 'docker.sock'), join(own, 'podman/podman.sock'), '/run/podman/podman.sock'];
  return paths.filter((path) => existsSync(path)).map((path) => `unix://${path}`);
}

function currentContext(): string | undefined {
  try {
    return JSON.parse(readFileSync(configPath('config.json'), 'utf8')).currentContext;
  } catch {
    return undefined;
  }
}

function contextEndpoint(name: string): Endpoint {
  const hash = createHash('sha256').update(name).digest('hex');
  const certificates = configPath('contexts/tls', hash, 'docker');
  try {
    const meta = JSON.parse(readFileSync(configPath('contexts/meta', hash, 'meta.json'), 'utf8'));
    return { url: meta.Endpoints.docker.Host, certificates: existsSync(certificates) ? certificates : undefined };
  } catch (error) {
    throw new ServiceError('engineUnavailable', `The Docker context "${name}" cannot be read: ${messageOf(error)}`);
  }
}

export function connectionOptions({ url, certificates }: Endpoint): Docker.DockerOptions {
  const socketPath = /^(?:unix|npipe):\/\/(.+)$/.exec(url)?.[1];
  // Without `host: undefined`, dockerode prefers a host in DOCKER_HOST to the socket.
  if (socketPath) return { socketPath, host: undefined, protocol: 'http' };
  const { protocol, hostname: host, port } = new URL(url.includes('//') ? url : `tcp://${url}`);
  if (protocol === 'ssh:')
    return { protocol: 'http', host: 'localhost', port: 80, agent: new SshAgent(new URL(url)) } as Docker.DockerOptions;
  if (!certificates) return { protocol: 'http', host, port: port || 2375 };
  // An engine may ask for no certificate of ours, or have one from a public authority.
  const pem = (name: string): Buffer | undefined => {
    const file = join(certificates, `${name}.pem`);
    return existsSync(file) ? readFileSync(file) : undefined;
  };
  return { protocol: 'https', host, port: port || 2376, ca: pem('ca'), cert: pem('cert'), key: pem('key') };
}
