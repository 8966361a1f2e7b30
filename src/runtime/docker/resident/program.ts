import { ServiceError } from '../../../common/errors.js';
import { type Deferred, deferred, withTimeout } from '../../../common/promises.js';
import { asInterruption, CannotStart, outOfStep } from '../../failures.js';
import type { ResidentProtocol } from '../../invocation.js';
import type { PinnedPlan } from '../../pinned-plan.js';
import { checkExit } from '../exit.js';
import type { Frame } from '../launcher/frames.js';
import { LinkLost } from '../launcher/link.js';
import type { LiveContainer } from '../live-container.js';
import type { PooledContainer } from '../pool/pool.js';
import { AnswerReader, endsLine } from './answer.js';

/** How long a new program is given to become idle, once the launcher has seen one of its processes read. */
const FIRST_IDLE_MS = 2000;
/** How long an answer waits for the launcher to report the program idle. After that the container is replaced. */
const IDLE_MS = 5000;
/** Where the launcher cannot report that, a short silence ends the answer. */
const SILENCE_MS = 2;
/** The `settled` frame's value for a program that only waits for input. */
const IDLE = 2;
const STDERR_KEPT = 2000;

interface PendingRequest {
  reader: AnswerReader;
  result: Deferred<Buffer>;
  timer: NodeJS.Timeout;
  onStderr(bytes: Buffer): void;
}

/** One running resident program, which takes one request at a time. */
export class ResidentProgram implements PooledContainer {
  private readonly ending = deferred<void>();
  readonly ended = this.ending.promise;
  private pending?: PendingRequest;
  private readonly firstReport = deferred<void>();
  private readonly firstIdle = deferred<void>();
  /** Whether the launcher has been able to see this program idle. */
  private watched = false;
  private isIdle = true;
  private wasAsked = false;
  private stderrTail = '';
  private failure?: unknown;

  constructor(
    private readonly live: LiveContainer,
    private readonly plan: PinnedPlan,
    private readonly protocol: ResidentProtocol,
    private readonly onFailure: () => void,
  ) {}

  retire(): Promise<void> {
    this.failure ??= new LinkLost();
    return this.live.retire();
  }

  /** Waits until the program reads, so that a banner is not taken for an answer. Throws if it ends instead. */
  async start(command: string[]): Promise<void> {
    const { link } = this.live;
    for (const word of command) link.send('argument', word);
    link.send('run', '1');
    link.send('watch', '1');
    this.listen().catch(async (error: unknown) => {
      const reason = await this.explain(error);
      // A program may end right after a whole answer, which is then still good.
      if (reason instanceof Crashed && this.pending?.reader.answer) this.deliver(this.pending);
      this.fail(reason);
    });
    if (link.hasLauncher) {
      await withTimeout(this.protocol.readTimeout * 1000, Promise.race([this.firstReport.promise, this.ended]));
      await withTimeout(FIRST_IDLE_MS, Promise.race([this.firstIdle.promise, this.ended]));
      if (!this.watched) link.send('watch', '0');
    }
    await withTimeout(this.protocol.startWait * 1000, this.ended);
    if (this.failure) throw this.failure;
  }

  ask(request: Buffer, onStderr: (bytes: Buffer) => void): Promise<Buffer> {
    if (this.failure) return Promise.reject(this.failure);
    const timer = setTimeout(() => this.fail(this.timedOut()), this.protocol.readTimeout * 1000);
    this.pending = { reader: new AnswerReader(this.protocol), result: deferred(), timer, onStderr };
    this.wasAsked = true;
    this.stderrTail = '';
    void this.live.link.sendBytes('stdin', request);
    return this.pending.result.promise;
  }

  /** Whether, after an answer, it can take another request. */
  get isReady(): boolean {
    return !this.failure && (this.isIdle || !this.watched);
  }

  fail(reason: unknown): void {
    if (this.failure) return;
    this.failure = reason;
    this.onFailure();
    this.live.link.destroy(reason);
    clearTimeout(this.pending?.timer);
    this.pending?.result.reject(reason);
    this.ending.resolve();
  }

  private async listen(): Promise<never> {
    for (;;) {
      const frame = await this.live.link.next();
      if (frame.type === 'exited') throw this.crashed(await this.live.checkExit(frame.payload, this.plan));
      this.onFrame(frame);
    }
  }

  private onFrame({ type, payload }: Frame): void {
    const { pending } = this;
    if (type === 'failure') throw new CannotStart(`${payload}.`);
    if (type === 'stderr') {
      const text = this.stderrTail + payload.toString();
      // A line or a word that is cut could be half a secret.
      this.stderrTail = text.length > STDERR_KEPT ? text.slice(-STDERR_KEPT).replace(/^(.*\n|\S*)/, '') : text;
      pending?.onStderr(payload);
    } else if (type === 'settled') {
      this.firstReport.resolve();
      if (payload[0] !== IDLE) return;
      this.isIdle = true;
      this.watched ||= !this.wasAsked;
      this.firstIdle.resolve();
      if (pending?.reader.answer) this.deliver(pending);
    } else if (pending) this.onAnswer(pending, payload);
    else if (this.wasAsked && !endsLine(payload, this.protocol)) throw outOfStep('it spoke unasked');
  }

  private onAnswer(pending: PendingRequest, bytes: Buffer): void {
    this.isIdle = false;
    pending.reader.push(bytes);
    pending.timer.refresh();
    if (!pending.reader.answer) return;
    clearTimeout(pending.timer);
    pending.timer = setTimeout(() => this.deliver(pending), this.watched ? IDLE_MS : SILENCE_MS);
  }

  private deliver({ reader, result, timer }: PendingRequest): void {
    clearTimeout(timer);
    this.pending = undefined;
    result.resolve(reader.answer as Buffer);
  }

  private async explain(error: unknown): Promise<unknown> {
    const { container, link } = this.live;
    if (this.failure || !(error instanceof LinkLost)) return error;
    if (link.hasLauncher) return this.live.explain(error, this.plan);
    try {
      const exitValue = await container.wait();
      await checkExit(
        container,
        this.plan,
        [...this.plan.entrypoint, ...this.protocol.argv][0],
        exitValue,
        this.stderrTail,
      );
      return this.crashed(exitValue);
    } catch (failure) {
      return asInterruption(failure);
    }
  }

  private crashed(exitValue: number): Crashed {
    const tail = this.stderrTail.trim();
    return new Crashed(
      'programFailed',
      `The resident program ended with exit value ${exitValue}${tail ? `:\n${tail}` : '.'}`,
    );
  }

  private timedOut(): ServiceError {
    const message =
      `The resident program timed out: it was silent for ${this.protocol.readTimeout} s (pool.readTimeout), and is restarted. ` +
      'Check its delimiters, and that it flushes its output.';
    return new ServiceError('timedOut', message);
  }
}

class Crashed extends ServiceError {}
