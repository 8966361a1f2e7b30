import { createHash, randomUUID } from 'node:crypto';
import { Scratch } from '../blob/scratch.js';
import { checkRequest } from '../execution/check-request.js';
import { SEALED_HINTS } from '../execution/container/hints.js';
import type { OutputValue } from '../execution/request.js';
import type { ContainerDefinition } from '../process/definition.js';
import type { App } from './app.js';
import { exampleRequest } from './check.js';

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
      const { digest, wasRefused } = await runOnce(sealed, name, app, signal);
      if (!isKept() || wasRefused) return false;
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
): Promise<{ digest: string; wasRefused: boolean }> {
  const scratch = new Scratch(app.scratchRoot);
  let wasRefused = false;
  const note = (message: string): void => {
    wasRefused ||= SEALED_HINTS.some(([, , hint]) => message.includes(hint));
  };
  try {
    const request = await checkRequest(
      definition,
      await exampleRequest(definition, example, scratch, app),
      app.settings,
    );
    const context = { jobId: randomUUID(), scratch, signal, log: app.log, note };
    return { digest: await digestOf(await app.executor.execute(request, context)), wasRefused };
  } finally {
    await scratch.dispose();
  }
}
