import { type DataBlob, FileBlob } from '../../../blob/blob.js';
import { noCommand } from '../../failures.js';
import type { Invocation, OutputSpec } from '../../invocation.js';
import { absolutePath, type PinnedPlan } from '../../pinned-plan.js';
import type { LiveContainer } from '../live-container.js';
import { hashOf, roomFor } from './kept-blobs.js';

export const LARGE_BYTES = 1024 * 1024;

export type PathPattern = Omit<OutputSpec, 'key'>;

/** Whether it passes through the exchange folder, where there is one. */
function isLarge(blob: DataBlob): boolean {
  return blob instanceof FileBlob || blob.size > LARGE_BYTES;
}

/** Sends one run to a launcher: its inputs, its command, and what is wanted back. */
export class WorkSender {
  /** The kept blobs that this run uses. */
  private readonly needed = new Set<string>();

  constructor(
    private readonly live: LiveContainer,
    private readonly plan: PinnedPlan,
    private readonly invocation: Invocation,
    private readonly hasExited: () => boolean,
  ) {}

  async send(toClean: PathPattern[]): Promise<void> {
    const { live, plan, invocation } = this;
    const { link, exchange } = live;
    const { argv, files, wanted, stdin } = invocation;
    const command = [...plan.entrypoint, ...argv];
    if (command.length === 0) throw noCommand();
    for (const path of invocation.folders ?? []) link.send('makeFolder', absolutePath(plan, path));
    for (const [path, blob] of files) await this.sendFile(path, blob);
    for (const path of invocation.executable ?? []) link.send('executable', absolutePath(plan, path));
    // While the program runs, the launcher takes nothing but its stdin.
    const sources: (string | undefined)[] = [];
    for (const blob of stdin) sources.push(await this.sourceOf(blob));
    for (const word of command) link.send('argument', word);
    for (const pair of Object.entries(invocation.environment ?? {})) link.send('runVariable', pair.join('='));
    for (const spec of wanted) link.send('want', `${spec.members === undefined ? 0 : 1}${this.encode(spec)}`);
    for (const pattern of toClean) link.send('clean', this.encode(pattern));
    if (exchange?.takesOutputs) link.send('useOutbox', String(invocation.capFor('stdout').bytes));
    link.send('run', stdin.length ? '1' : '0');
    for (const [index, blob] of stdin.entries()) {
      if (sources[index]) link.send('stdinCopy', sources[index]);
      else await this.sendBlob('stdin', blob);
    }
    if (stdin.length) link.send('stdinEnd');
  }

  private async sendFile(path: string, blob: DataBlob): Promise<void> {
    const { link, exchange } = this.live;
    const target = absolutePath(this.plan, path);
    // Whatever its size, so that a small example shows whether the program can take a link.
    if (exchange && link.isOpen && this.invocation.readOnly?.has(path))
      return link.send('putLink', `${target}\0${await exchange.offer(blob)}`);
    const source = await this.sourceOf(blob);
    link.send('putFile', target);
    if (source) link.send('copy', source);
    else await this.sendBlob('data', blob);
  }

  /** Where the launcher can read the blob by itself: a path in the inbox, or the hash of a blob that it keeps. */
  private async sourceOf(blob: DataBlob): Promise<string | undefined> {
    const { exchange, link } = this.live;
    if (!link.isOpen) return undefined;
    const isLinked = exchange && blob instanceof FileBlob;
    const hash = (this.plan.isPrivate || this.plan.keptBytes) && !isLinked ? await this.keep(blob) : undefined;
    return hash ?? (isLarge(blob) ? exchange?.offer(blob) : undefined);
  }

  private async keep(blob: DataBlob): Promise<string | undefined> {
    const { kept, link } = this.live;
    const room = this.plan.keptBytes ?? roomFor(this.plan.memory);
    if (blob.size > room) return undefined;
    const hash = await hashOf(blob);
    if (!kept.use(hash)) {
      const dropped = kept.add(hash, blob.size, room, this.needed);
      if (!dropped) return undefined;
      for (const other of dropped) link.send('drop', other);
      link.send('keep', hash);
      await this.sendBlob('data', blob);
    }
    this.needed.add(hash);
    return hash;
  }

  private async sendBlob(command: 'data' | 'stdin', blob: DataBlob): Promise<void> {
    const { link } = this.live;
    for await (const chunk of blob.chunks()) {
      if (this.hasExited() || !link.isOpen) return;
      await link.sendBytes(command, chunk);
    }
  }

  /** The launcher's glob has no form for "any folders or none", so it gets a wider one. */
  private encode({ path, members = '' }: PathPattern): string {
    return `${absolutePath(this.plan, path)}\0${members.replaceAll('**/', '**')}`;
  }
}
