import type { DataBlob } from '../../../blob/blob.js';
import { onDeadline } from '../../deadline.js';
import { noCommand } from '../../failures.js';
import type { Invocation, OutputSpec } from '../../invocation.js';
import { absolutePath, type PinnedPlan } from '../container-spec.js';
import type { LiveContainer } from '../live-container.js';
import { type LauncherOutcome, OutcomeReader } from './outcome.js';

type PathPattern = Omit<OutputSpec, 'key'>;

/** Runs a program through a waiting launcher, with no call to the engine. `toClean` is removed afterwards. */
export async function executeIn(
  live: LiveContainer,
  plan: PinnedPlan,
  invocation: Invocation,
  toClean: PathPattern[] = [],
): Promise<LauncherOutcome> {
  const { link } = live;
  const { argv, files, wanted, stdin } = invocation;
  const reader = new OutcomeReader(live, plan, invocation);
  // The launcher's glob has no form for "any folders or none", so it gets a wider one.
  const encode = ({ path, members = '' }: PathPattern): string =>
    `${absolutePath(plan, path)}\0${members.replaceAll('**/', '**')}`;

  async function sendBlob(command: 'data' | 'stdin', blob: DataBlob): Promise<void> {
    for await (const chunk of blob.chunks()) {
      if (reader.exitValue !== undefined || !link.isOpen) return;
      await link.sendBytes(command, chunk);
    }
  }

  async function sendWork(): Promise<void> {
    const command = [...plan.entrypoint, ...argv];
    if (command.length === 0) throw noCommand();
    for (const path of invocation.folders ?? []) link.send('makeFolder', absolutePath(plan, path));
    for (const [path, blob] of files) {
      link.send('putFile', absolutePath(plan, path));
      await sendBlob('data', blob);
    }
    for (const word of command) link.send('argument', word);
    for (const spec of wanted) link.send('want', `${spec.members === undefined ? 0 : 1}${encode(spec)}`);
    for (const pattern of toClean) link.send('clean', encode(pattern));
    link.send('run', stdin.length ? '1' : '0');
    for (const blob of stdin) await sendBlob('stdin', blob);
    if (stdin.length) link.send('stdinEnd');
  }

  const clearDeadline = onDeadline(invocation, (reason) => link.destroy(reason));
  try {
    const [, outcome] = await Promise.all([sendWork().catch((error) => link.destroy(error)), reader.read()]);
    return outcome;
  } catch (error) {
    link.destroy(error);
    throw await live.explain(error, plan);
  } finally {
    clearDeadline();
  }
}
