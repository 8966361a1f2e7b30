import { accessSync, constants } from 'node:fs';
import { errorCode } from '../common/errors.js';
import type { Endpoint } from '../runtime/docker/engine/endpoint.js';
import { Engine, EngineUnreachable } from '../runtime/docker/engine/engine.js';

export type Probe = { url: string } & (
  | { state: 'up'; engine: Engine; name: string }
  | { state: 'absent' | 'denied' | 'silent'; reason: string }
);

export const JOIN_DOCKER_GROUP = 'Run "sudo usermod -aG docker $USER" and log in again.';

/** Tries one endpoint, and tells apart the failures that have different remedies. */
export async function probe(endpoint: Endpoint): Promise<Probe> {
  const { url } = endpoint;
  if (url.startsWith('unix://')) {
    try {
      accessSync(url.slice('unix://'.length), constants.W_OK);
    } catch (error) {
      if (errorCode(error) === 'EACCES') return { url, state: 'denied', reason: 'permission denied' };
      if (errorCode(error) === 'ENOENT') return { url, state: 'absent', reason: 'no such socket' };
    }
  }
  const engine = new Engine([endpoint]);
  try {
    const { product, version } = await engine.connect();
    return { url, state: 'up', engine, name: `${product} ${version}` };
  } catch (error) {
    if (!(error instanceof EngineUnreachable)) throw error;
    return { url, state: 'silent', reason: `no answer (${error.reason})` };
  }
}

/** Tries the endpoints in order, up to the first that answers. */
export async function probeInTurn(endpoints: Endpoint[]): Promise<Probe[]> {
  const probes: Probe[] = [];
  for (const endpoint of endpoints) {
    const result = await probe(endpoint);
    probes.push(result);
    if (result.state === 'up') break;
  }
  return probes;
}
