import { createRequire, Module } from 'node:module';
import type Dockerode from 'dockerode';

const require = createRequire(import.meta.url);

/** Puts off loading a module that exports one function until that is called. It does nothing if the module has moved. */
function loadLater(parent: string, name: string): void {
  try {
    const path = createRequire(parent).resolve(name);
    const exports = (...args: unknown[]): unknown => {
      if (require.cache[path]?.exports === exports) delete require.cache[path];
      return require(path)(...args);
    };
    require.cache[path] ??= Object.assign(new Module(path), { loaded: true, exports });
  } catch {}
}

// SSH and gRPC are four fifths of dockerode's loading time, and we use neither.
const main = require.resolve('dockerode');
loadLater(main, './session');
loadLater(main, 'docker-modem/lib/ssh');

const Client: typeof Dockerode = require(main);

/** dockerode reads DOCKER_CERT_PATH whatever the options say, and fails unless all three files are there. */
export function newClient(options: Dockerode.DockerOptions): Dockerode {
  const certificates = process.env.DOCKER_CERT_PATH;
  delete process.env.DOCKER_CERT_PATH;
  try {
    return new Client(options);
  } finally {
    if (certificates !== undefined) process.env.DOCKER_CERT_PATH = certificates;
  }
}
