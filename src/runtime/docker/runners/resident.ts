import { setTimeout as sleep } from 'node:timers/promises';
import type { ResidentProtocol } from '../../invocation.js';
import { requestsFor } from '../../resident-items.js';
import { refuseSecrets } from '../launcher/start.js';
import { NoLauncher } from '../launcher/volume.js';
import { LiveContainer } from '../live-container.js';
import { Pool } from '../pool/pool.js';
import { Batch } from '../resident/batch.js';
import { ResidentProgram } from '../resident/program.js';
import { pooledRunner, type Runner, type RunnerContext } from './runner.js';

/** Sends requests to programs that stay running: under a launcher where the image can host one, else directly. */
export function residentRunner({ plan, containers, launcher, log }: RunnerContext): Runner {
  const protocol = plan.resident as ResidentProtocol;
  const command = [...plan.entrypoint, ...protocol.argv];
  let restartAt = 0;
  const onFailure = (): void => {
    restartAt = Date.now() + protocol.restartWait * 1000;
  };
  const start = async (): Promise<ResidentProgram> => {
    if (restartAt > Date.now()) await sleep(restartAt - Date.now());
    const live = await launcher.start().catch(async (error: unknown) => {
      if (!(error instanceof NoLauncher)) throw error;
      refuseSecrets(plan, error.message);
      return new LiveContainer(await containers.start(plan, { command, stdin: true }), false);
    });
    const program = new ResidentProgram(live, plan, protocol, onFailure);
    await program.start(command).catch((error: unknown) => program.retire().then(() => Promise.reject(error)));
    return program;
  };
  const pool = new Pool(plan, start, log);
  return pooledRunner(pool, async (invocation, accept) => {
    const requests = await requestsFor(invocation.stdin, protocol);
    return accept(await new Batch(pool, protocol, invocation, requests).run());
  });
}
