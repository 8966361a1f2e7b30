import { setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import { DataError, ServiceError, toFault } from '../../common/errors.js';
import { Semaphore } from '../../common/semaphore.js';
import { findFor } from '../../jobs/client.js';
import { dismissed } from '../../jobs/refusals.js';
import { withMessages } from '../http/messages.js';
import type { Services } from '../http/services.js';
import { isText, perform, type Result, wrongParameters } from './methods.js';
import { Framer } from './msgpack-frames.js';
import { type Message, readMessage, writeReply } from './msgpack-messages.js';

const MOST_RUNNING = 32;
/** Reading goes on while calls wait for their turn, since only a socket that is read is seen to close. */
const MOST_PENDING = 1024;
const MESSAGE_MS = 60_000;
/** How long the rest of a refused message is read, so that its sender gets to see the answer. */
const LINGER_MS = 1000;
const NO_METHOD = '.CallError.NoMethodError';
/** For an error that belongs to no call which could be read. */
const NO_ID = 0xffff_ffff;

/** One client's MessagePack-RPC connection. Its calls run side by side, and are answered as they end. */
export class MsgpackConnection {
  private readonly framer: Framer;
  private readonly address: string;
  private readonly slots = new Semaphore(MOST_RUNNING);
  private readonly closed = new AbortController();
  private readonly pending = new Set<Promise<void>>();
  private pendingBytes = 0;
  private deadline?: NodeJS.Timeout;
  private token?: string;

  constructor(
    private readonly socket: Socket,
    private readonly processId: string,
    private readonly services: Services,
    private readonly messageMilliseconds = MESSAGE_MS,
  ) {
    this.framer = new Framer(services.settings);
    setMaxListeners(0, this.closed.signal);
    this.address = socket.remoteAddress ?? '';
    socket.on('data', (chunk: Buffer) => this.receive(chunk));
    socket.on('error', () => socket.destroy());
    socket.on('end', () => this.hangUp()).on('close', () => this.hangUp());
  }

  /** Resolves when the calls so far are answered. */
  async answered(): Promise<void> {
    await Promise.all(this.pending);
  }

  private get isOver(): boolean {
    return this.closed.signal.aborted;
  }

  private receive(chunk: Buffer): void {
    if (this.isOver) return;
    try {
      for (const frame of this.framer.push(chunk)) {
        this.clearDeadline();
        this.accept(readMessage(frame), frame.length);
      }
      this.throttle();
    } catch (error) {
      this.refuse(error);
    }
  }

  private accept(message: Message, size: number): void {
    this.pendingBytes += size;
    const work = this.serve(message).finally(() => {
      this.pending.delete(work);
      this.pendingBytes -= size;
      this.throttle();
    });
    this.pending.add(work);
  }

  /** A client that sends faster than it is served, or reads no replies, is paused, and so is its deadline. */
  private throttle(): void {
    if (this.isOver) return;
    if (this.pending.size >= MOST_PENDING || this.pendingBytes >= this.services.settings.maxRequest) {
      this.socket.pause();
      this.clearDeadline();
      return;
    }
    this.socket.resume();
    if (!this.framer.isInsideMessage) return;
    // If this process was held up, the rest may have arrived meanwhile, and is read first.
    this.deadline ??= setTimeout(() => setImmediate(this.expire, this.deadline), this.messageMilliseconds);
  }

  private readonly expire = (deadline?: NodeJS.Timeout): void => {
    if (deadline !== this.deadline) return;
    this.refuse(new DataError(`it was not complete after ${this.messageMilliseconds / 1000} s`));
  };

  private async serve(message: Message): Promise<void> {
    const { id, method, params } = message;
    let release = (): void => {};
    let reply: Buffer;
    const messages = new Set<string>();
    try {
      // Both happen before any waiting, so that a token holds for just the calls that were sent after it.
      const { token } = this;
      if (method === 'authenticate') await this.authenticate(params);
      else release = await this.slots.acquire();
      reply = writeReply(id ?? NO_ID, null, method === 'authenticate' || (await this.call(message, token, messages)));
    } catch (error) {
      if (!(error instanceof ServiceError)) this.services.log.error('a call failed', { error });
      const fault = withMessages(toFault(error), [...messages]);
      reply = writeReply(id ?? NO_ID, fault.code === 'operationNotSupported' ? NO_METHOD : fault.message, null);
    }
    if (id !== undefined && !this.isOver) await new Promise((written) => this.socket.write(reply, written));
    release();
  }

  /** A JWT is kept before it is verified, for the calls right behind it. Each of them verifies it again. */
  private async authenticate(params: unknown[]): Promise<void> {
    const [sent] = params;
    this.token = undefined;
    if (params.length !== 1 || !isText(sent)) throw wrongParameters('authenticate', 'one string');
    const token = Buffer.from(sent).toString();
    const identified = this.services.authenticator.identify(this.address, token);
    this.token = token;
    await identified;
  }

  private async call(message: Message, token: string | undefined, messages: Set<string>): Promise<Result> {
    const { services } = this;
    if (this.isOver) return null;
    const identified = services.authenticator.identify(this.address, token);
    const client = identified instanceof Promise ? await identified : identified;
    if (this.isOver) return null;
    const definition = findFor(client, services.catalogue, this.processId);
    return perform(message, definition, services, { client, signal: this.closed.signal, messages });
  }

  /** After a broken message the start of the next cannot be found, so the connection ends. */
  private refuse(error: unknown): void {
    const isBadData = error instanceof DataError;
    const reason = isBadData ? `The message cannot be read: ${error.message}.` : toFault(error).message;
    if (isBadData) this.services.log.warn('a MessagePack connection was ended', { address: this.address, reason });
    else this.services.log.error('a MessagePack connection broke', { error });
    this.hangUp();
    this.socket.end(writeReply(NO_ID, reason, null)).resume();
  }

  private hangUp(): void {
    if (this.isOver) return;
    this.closed.abort(dismissed());
    this.clearDeadline();
    setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
  }

  private clearDeadline(): void {
    clearTimeout(this.deadline);
    this.deadline = undefined;
  }
}
