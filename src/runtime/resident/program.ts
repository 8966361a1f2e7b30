import { ServiceError } from '../../common/errors.js';
import { atMost, type Deferred, deferred } from '../../common/promises.js';
import type { PinnedPlan } from '../container-spec.js';
import { checkEnd } from '../ending.js';
import { asInterruption, cannotStart, outOfStep } from '../failures.js';
import type { Dialogue } from '../invocation.js';
import type { Frame } from '../launcher/frames.js';
import { LinkLost } from '../launcher/link.js';
import type { LiveContainer } from '../pool/live-container.js';
import type { Member } from '../pool/pool.js';
import { AnswerReader, endsLine } from './answer.js';

/** A program is given this long to come to rest after its start, so that its greeting is not taken for an answer. */
const START_SETTLE_MS = 2000;
/** The caller waits this long for the launcher's word that no more output is coming. The next caller waits longer. */
const CALLER_SETTLE_MS = 100;
const MEMBER_SETTLE_MS = 5000;
/** With no such word to be had, a short silence has to do. */
const SILENCE_MS = 2;
const STDERR_KEPT = 2000;

/** What the members of one pool have learnt. */
export interface Habits {
  /** False for a program that is never seen to wait for input. */
  settles: boolean;
  lastLoss: number;
}

interface Question {
  reader: AnswerReader;
  result: Deferred<Buffer>;
  timer: NodeJS.Timeout;
  onStderr(bytes: Buffer): void;
}

/** One running resident program, which takes one request at a time. */
export class ResidentProgram implements Member {
  private readonly ending = deferred<void>();
  private question?: Question;
  private settling?: Deferred<void> = deferred();
  private watched: boolean;
  private hasSettled = false;
  private wasAsked = false;
  private stderrTail = '';
  private failure?: unknown;

  constructor(
    private readonly live: LiveContainer,
    private readonly plan: PinnedPlan,
    private readonly dialogue: Dialogue,
    private readonly habits: Habits,
  ) {
    this.watched = live.link.hasLauncher && habits.settles;
    if (this.watched) live.link.send('watch', '1');
    this.listen().catch(async (error: unknown) => this.fail(await this.explain(error)));
  }

  get ended(): Promise<void> {
    return this.ending.promise;
  }

  retire(): Promise<void> {
    this.failure ??= new LinkLost();
    return this.live.retire();
  }

  /** Throws if the program does not outlive its start. */
  async started(): Promise<void> {
    if (this.watched) await atMost(START_SETTLE_MS, this.settling?.promise ?? Promise.resolve());
    await atMost(this.dialogue.startWait * 1000, this.ended);
    if (this.failure) throw this.failure;
  }

  ask(request: Buffer, onStderr: (bytes: Buffer) => void): Promise<Buffer> {
    if (this.failure) return Promise.reject(this.failure);
    const { readTimeout } = this.dialogue;
    const timer = setTimeout(() => this.fail(this.silentFor(readTimeout)), readTimeout * 1000);
    this.question = { reader: new AnswerReader(this.dialogue), result: deferred(), timer, onStderr };
    this.wasAsked = true;
    this.stderrTail = '';
    void this.live.link.sendBytes('stdin', request);
    return this.question.result.promise;
  }

  /** Resolves when the program is ready for another request, with false if it never will be. */
  async isReady(): Promise<boolean> {
    if (this.watched && this.settling) await atMost(MEMBER_SETTLE_MS, this.settling.promise);
    if (!this.watched || !this.settling) return !this.failure;
    if (this.hasSettled) return false;
    this.watched = false;
    this.habits.settles = false;
    this.live.link.send('watch', '0');
    return !this.failure;
  }

  fail(reason: unknown): void {
    if (this.failure) return;
    this.failure = reason;
    this.habits.lastLoss = Date.now();
    this.live.link.destroy(reason);
    clearTimeout(this.question?.timer);
    this.question?.result.reject(reason);
    this.settling?.resolve();
    this.ending.resolve();
  }

  private async listen(): Promise<never> {
    for (;;) {
      const frame = await this.live.link.next();
      if (frame.type === 'exited') throw this.crashed(await this.live.checkExit(frame.payload, this.plan));
      this.hear(frame);
    }
  }

  private hear({ type, payload }: Frame): void {
    const { question } = this;
    if (type === 'fault') throw cannotStart(`${payload}.`);
    if (type === 'stderr') {
      this.stderrTail = (this.stderrTail + payload.toString()).slice(-STDERR_KEPT);
      question?.onStderr(payload);
    } else if (type === 'settled') {
      this.hasSettled = true;
      this.settling?.resolve();
      this.settling = undefined;
      if (question?.reader.answer) this.deliver(question);
    } else if (question) this.hearAnswer(question, payload);
    else if (this.wasAsked && !endsLine(payload, this.dialogue)) throw outOfStep('it spoke unasked');
  }

  private hearAnswer(question: Question, bytes: Buffer): void {
    this.settling ??= deferred();
    question.reader.push(bytes);
    question.timer.refresh();
    if (!question.reader.answer) return;
    clearTimeout(question.timer);
    question.timer = setTimeout(() => this.deliver(question), this.watched ? CALLER_SETTLE_MS : SILENCE_MS);
  }

  private deliver({ reader, result, timer }: Question): void {
    clearTimeout(timer);
    this.question = undefined;
    result.resolve(reader.answer as Buffer);
  }

  private async explain(error: unknown): Promise<unknown> {
    const { container, link } = this.live;
    if (this.failure || !(error instanceof LinkLost)) return this.finalError(error);
    if (link.hasLauncher) return this.finalError(await this.live.explain(error, this.plan));
    try {
      const exitValue = await container.wait();
      await checkEnd(container, this.plan, exitValue, this.stderrTail);
      return this.finalError(this.crashed(exitValue));
    } catch (failure) {
      return asInterruption(failure);
    }
  }

  /** A program may end right after a whole answer, which is then still good. */
  private finalError(error: unknown): unknown {
    if (error instanceof Crashed && this.question?.reader.answer) this.deliver(this.question);
    return error;
  }

  private crashed(exitValue: number): ServiceError {
    const tail = this.stderrTail.trim();
    return new Crashed(
      'programFailed',
      `The resident program ended with exit value ${exitValue}${tail ? `:\n${tail}` : '.'}`,
    );
  }

  private silentFor(seconds: number): ServiceError {
    const message =
      `The resident program timed out: it was silent for ${seconds} s (pool.readTimeout), and is restarted. ` +
      'Check its delimiters, and that it flushes its output.';
    return new ServiceError('timedOut', message);
  }
}

class Crashed extends ServiceError {}
