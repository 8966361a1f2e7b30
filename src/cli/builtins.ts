import { ChunkRunner } from '../compare/chunks.js';
import { packageProcesses } from '../compare/processes.js';
import { type Builtin, TRANSFORMATIONS } from '../execution/builtins.js';
import type { JobService } from '../jobs/service.js';
import type { Catalogue } from '../process/catalogue.js';
import type { Backend } from './backend.js';
import type { Machinery } from './machinery.js';
import type { Settings } from './setting-table.js';

/** The processes that a server carries out itself. `server` is asked only once they run, since it is made from them. */
export function serverBuiltins(
  settings: Settings,
  machinery: Machinery,
  backend: Backend,
  server: () => { catalogue: Catalogue; jobs: JobService },
): Builtin[] {
  const { executor, scratchRoot } = machinery;
  const catalogue = (): Catalogue => server().catalogue;
  const { journalOf } = backend;
  const chunks = new ChunkRunner({ catalogue, executor: () => executor, journalOf, scratchRoot });
  const packages = packageProcesses({
    ...{ catalogue, journalOf, chunks, limits: settings, lanes: settings.compareLanes },
    imageOf: (definition) => (backend.imageOf ? backend.imageOf(definition) : executor.imageOf(definition)),
    send: (request, parentId, signal) => server().jobs.delegate(request, parentId, signal),
  });
  return [...TRANSFORMATIONS, ...packages, chunks];
}
