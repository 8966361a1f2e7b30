import { rm } from 'node:fs/promises';
import type { DataBlob, FileBlob } from '../../../blob/blob.js';
import type { SizeCap } from '../../../blob/scratch.js';
import { ServiceError } from '../../../common/errors.js';
import { CannotStart } from '../../failures.js';
import { FolderCollector } from '../../folder.js';
import type { CollectedOutput, ContainerPlan, Invocation, Outcome, OutputSpec } from '../../invocation.js';
import { collectStreams, type Piece } from '../engine/demultiplex.js';
import type { ExchangeFolder } from '../exchange/folder.js';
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
  /** What a sealed container's launcher found changed. */
  difference: string;
}

/** Reads a run's frames in their order: the streams, the exit, each wanted path, and `done`. */
export class OutcomeReader {
  exitValue?: number;
  private frame!: Frame;
  private storedStdout?: DataBlob;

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
    return {
      exitValue: this.exitValue,
      ...streams,
      stdout: this.storedStdout ?? streams.stdout,
      files,
      clean: this.frame.payload[0] === 1,
      difference: String(this.frame.payload.subarray(1)),
    };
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
      if (type === 'stored') this.storedStdout = await this.takeStored(this.invocation.capFor('stdout'));
    }
  }

  private stored(): Promise<FileBlob> {
    return (this.live.exchange as ExchangeFolder).stored(String(this.frame.payload));
  }

  private async takeStored(cap: SizeCap): Promise<DataBlob> {
    const file = await this.stored();
    if (file.size > cap.bytes) throw cap.error();
    return this.invocation.scratch.take(file);
  }

  /** The content of the file that was just announced. */
  private async content(cap: SizeCap): Promise<DataBlob> {
    if ((await this.advance()) === 'stored') {
      const blob = await this.takeStored(cap);
      await this.advance();
      return blob;
    }
    const writer = this.invocation.scratch.writer(cap);
    for (; this.frame.type === 'content'; await this.advance()) await writer.write(this.frame.payload);
    return writer.finish();
  }

  private async skipContent(): Promise<void> {
    for (let type = await this.advance(); type === 'content' || type === 'stored'; type = await this.advance()) {
      if (type === 'stored') await rm((await this.stored()).path);
    }
  }

  private async output(spec: OutputSpec): Promise<CollectedOutput | undefined> {
    const kind = String(this.frame.payload);
    if (kind === 'f') return { blob: await this.content(this.invocation.capFor(spec.key)) };
    await this.advance();
    if (kind !== 'd' || spec.members === undefined) return OTHER_KINDS[kind] ? { other: OTHER_KINDS[kind] } : undefined;

    const folder = new FolderCollector(spec, this.invocation);
    while (this.frame.type === 'member') {
      const text = String(this.frame.payload);
      const [name = '', link] = text.slice(1).split('\0');
      if (!folder.wants(name)) await this.skipContent();
      else if (/^[fe]/.test(text))
        folder.add({ name, blob: await this.content(folder.cap), isExecutable: text.startsWith('e') || undefined });
      else {
        folder.add({ name, link: link || undefined, isFolder: text.startsWith('d') || undefined });
        await this.advance();
      }
    }
    return { members: folder.members };
  }
}
