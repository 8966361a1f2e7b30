import { ServiceError } from '../../../common/errors.js';
import { CannotStart } from '../../failures.js';
import { FolderCollector } from '../../folder.js';
import type { CollectedOutput, ContainerPlan, Invocation, Outcome, OutputSpec } from '../../invocation.js';
import { collectStreams, type Piece } from '../engine/demultiplex.js';
import type { LiveContainer } from '../live-container.js';
import type { Frame } from './frames.js';

const OTHER_KINDS: Record<string, string> = {
  d: 'a folder',
  x: 'a link to nothing',
  p: 'a pipe',
  c: 'a device',
  u: 'not readable',
};

export interface LauncherOutcome extends Outcome {
  /** Whether the container is as it was before the run, as far as declared files go. */
  clean: boolean;
}

/** Reads a run's frames in their order: the streams, the exit, each wanted path, and `done`. */
export class OutcomeReader {
  exitValue?: number;
  private frame!: Frame;

  constructor(
    private readonly live: LiveContainer,
    private readonly plan: ContainerPlan,
    private readonly invocation: Invocation,
  ) {}

  async read(): Promise<LauncherOutcome> {
    const streams = await collectStreams(this.streams(), this.invocation);
    this.exitValue = await this.live.checkExit(this.frame.payload, this.plan);
    const files: Outcome['files'] = new Map();
    await this.advance();
    for (const spec of this.invocation.wanted) {
      const output = await this.output(spec);
      if (output) files.set(spec.key, output);
    }
    return { exitValue: this.exitValue, ...streams, files, clean: this.frame.payload[0] === 1 };
  }

  private async advance(): Promise<Frame['type']> {
    this.frame = await this.live.link.next();
    const { type, payload } = this.frame;
    if (type !== 'failure') return type;
    if (this.exitValue === undefined) throw new CannotStart(`${payload}.`);
    throw new ServiceError('invalidOutput', `An output could not be read: ${payload}.`);
  }

  private async *streams(): AsyncGenerator<Piece> {
    for (let type = await this.advance(); type !== 'exited'; type = await this.advance()) {
      if (type === 'stdout' || type === 'stderr') yield { channel: type, bytes: this.frame.payload };
    }
  }

  private async *content(): AsyncGenerator<Buffer> {
    while ((await this.advance()) === 'content') yield this.frame.payload;
  }

  private async output(spec: OutputSpec): Promise<CollectedOutput | undefined> {
    const { scratch, capFor } = this.invocation;
    const kind = String(this.frame.payload);
    if (kind === 'f') return { blob: await scratch.collect(this.content(), capFor(spec.key)) };
    await this.advance();
    if (kind !== 'd' || spec.members === undefined) return OTHER_KINDS[kind] ? { other: OTHER_KINDS[kind] } : undefined;

    const folder = new FolderCollector(spec, this.invocation);
    while (this.frame.type === 'member') {
      const text = String(this.frame.payload);
      const [name = '', link] = text.slice(1).split('\0');
      if (!folder.wants(name)) while ((await this.advance()) === 'content');
      else if (text.startsWith('f')) await folder.addFile(name, this.content());
      else {
        folder.add({ name, link: link || undefined, isFolder: text.startsWith('d') || undefined });
        await this.advance();
      }
    }
    return { members: folder.members };
  }
}
