import picomatch from 'picomatch';
import type { SizeCap } from '../blob/scratch.js';
import { ServiceError } from '../common/errors.js';
import type { Chunks } from '../common/text.js';
import type { FolderMember, Invocation, OutputSpec } from './invocation.js';

const MOST_MEMBERS = 10_000;
const MOST_IN_WHOLE = 100_000;

export function isExecutable(mode: number): true | undefined {
  return (mode & 0o100) !== 0 || undefined;
}

/** Gathers the members of a wanted folder that match its glob, under one cap for them all. */
export class FolderCollector {
  readonly members: FolderMember[] = [];
  readonly wants: (name: string) => boolean;
  /** What is left of it. */
  readonly cap: SizeCap;

  constructor(
    private readonly spec: OutputSpec,
    private readonly invocation: Invocation,
  ) {
    const options = { dot: true, nobrace: true, noextglob: true, nonegate: true, posix: true };
    this.wants = spec.members ? picomatch(spec.members.replace(/[()|+]/g, '\\$&'), options) : () => true;
    this.cap = { ...invocation.capFor(spec.key) };
  }

  async addFile(name: string, content: Chunks, mode = 0): Promise<void> {
    this.add({
      name,
      blob: await this.invocation.scratch.collect(content, this.cap),
      isExecutable: isExecutable(mode),
    });
  }

  add(member: FolderMember): void {
    const most = this.spec.isWhole ? MOST_IN_WHOLE : MOST_MEMBERS;
    if (member.isFolder && !this.spec.isWhole) return;
    this.cap.bytes -= member.blob?.size ?? 0;
    if (this.cap.bytes < 0) throw this.cap.error();
    if (this.members.push(member) <= most) return;
    throw new ServiceError('invalidOutput', `The program's ${this.spec.key} has more than ${most} files.`);
  }
}
