import { createHash, randomUUID } from 'node:crypto';
import { Scratch } from '../blob/scratch.js';
import { checkRequest } from '../execution/check-request.js';
import type { OutputValue } from '../execution/request.js';
import type { ContainerDefinition } from '../process/definition.js';
import type { App } from './app.js';
import { exampleRequest } from './check.js';

const READ_ONLY = /Read-only file system|EROFS/i;

export const WORKS_SEALED =
  'the examples work in a sealed container too. With "pool": {"mode": "sealed"}, callers are still kept apart, and the process is much faster under load';

export async function digestOf(outputs: OutputValue[]): Promise<string> {
  const hash = createHash('sha256');
  for (const { id, blob } of outputs) {
    hash.update(`${id}\0${blob.size}\0`);
    for await (const chunk of blob.chunks()) hash.update(chunk);
  }
  return hash.digest('hex');
}

/** Whether each example gives in one sealed container what it gave in a fresh one. `digests` has that, by example. */
export async function worksSealed(
  definition: ContainerDefinition,
  digests: Map<string, string>,
  app: App,
  signal: AbortSignal,
): Promise<boolean> {
  const { implementation } = definition;
  const poolName = `${definition.title} sealed`;
  const pool = { ...implementation.pool, mode: 'sealed', maxUses: undefined } as const;
  const sealed = { ...definition, implementation: { ...implementation, poolName, pool } };
  const isKept = (): boolean =>
    app.runtime.status().some((each) => each.process === poolName && each.mode === 'sealed' && each.ready === 1);
  try {
    for (const [name, expected] of digests) {
      const { digest, log } = await runOnce(sealed, name, app, signal);
      if (!isKept() || READ_ONLY.test(log)) return false;
      // Outputs that differ from run to run anyway say nothing.
      if (digest !== expected && (await runOnce(definition, name, app, signal)).digest === expected) return false;
    }
    return digests.size > 0;
  } catch {
    signal.throwIfAborted();
    return false;
  } finally {
    app.executor.of(sealed).forget?.(sealed);
  }
}

async function runOnce(
  definition: ContainerDefinition,
  example: string,
  app: App,
  signal: AbortSignal,
): Promise<{ digest: string; log: string }> {
  const scratch = new Scratch(app.scratchRoot);
  let log = '';
  const onLog = (chunk: Buffer): void => {
    if (!READ_ONLY.test(log)) log = log.slice(-100) + chunk;
  };
  try {
    const request = await checkRequest(
      definition,
      await exampleRequest(definition, example, scratch, app),
      app.settings,
    );
    const context = { jobId: randomUUID(), scratch, signal, log: app.log, note(): void {}, onLog };
    return { digest: await digestOf(await app.executor.execute(request, context)), log };
  } finally {
    await scratch.dispose();
  }
}
