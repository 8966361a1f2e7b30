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

// SSH and gRPC are four fifths of dockerode's loading time, and a local engine needs neither.
const main = require.resolve('dockerode');
loadLater(main, './session');
loadLater(main, 'docker-modem/lib/ssh');

export const Client: typeof Dockerode = require(main);
