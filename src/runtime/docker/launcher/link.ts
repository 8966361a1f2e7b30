import { type Duplex, finished } from 'node:stream';
import { deferred } from '../../../common/promises.js';
import { Demultiplexer } from '../engine/demultiplex.js';
import { CHUNK_BYTES, type Command, encodeFrame, type Frame, FrameReader } from './frames.js';

const MOST_UNREAD_BYTES = 256 * 1024;
const ANSWER_TIMEOUT_MS = 30_000;

/** The stream to a container ended unexpectedly. */
export class LinkLost extends Error {}

/**
 * The attach stream of a running container, as frames. If the program itself is attached, with no launcher, its
 * output still comes as `stdout` and `stderr` frames, and only `stdin` can be sent.
 */
export class Link {
  private readonly unread: Frame[] = [];
  private unreadBytes = 0;
  private wake?: () => void;
  private readonly ending = deferred<void>();
  readonly ended = this.ending.promise;
  private endReason?: unknown;

  constructor(
    private readonly socket: Duplex,
    readonly hasLauncher: boolean,
  ) {
    const demultiplexer = new Demultiplexer();
    const reader = new FrameReader();
    socket.on('data', (chunk: Buffer) => {
      try {
        for (const { channel, bytes } of demultiplexer.push(chunk)) {
          if (!hasLauncher) this.receive({ type: channel, payload: bytes });
          else if (channel === 'stdout') for (const frame of reader.push(bytes)) this.receive(frame);
        }
      } catch (error) {
        this.destroy(error);
      }
    });
    finished(socket, { writable: false }, () => this.end(new LinkLost()));
  }

  get isOpen(): boolean {
    return this.endReason === undefined;
  }

  /** Frames that are sent in one tick leave in one write. */
  send(command: Command, payload?: Buffer | string): void {
    const { socket } = this;
    if (!this.isOpen || (!this.hasLauncher && command !== 'stdin')) return;
    if (!socket.writableCorked) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    socket.write(this.hasLauncher ? encodeFrame(command, payload) : (payload ?? ''));
  }

  /** Sends bytes of any length, no faster than the container takes them. */
  async sendBytes(command: 'stdin' | 'data', bytes: Buffer): Promise<void> {
    for (let at = 0; at < bytes.length && this.isOpen; at += CHUNK_BYTES) {
      this.send(command, bytes.subarray(at, at + CHUNK_BYTES));
      if (this.socket.writableNeedDrain) await this.drained();
    }
  }

  /** For a command that is answered by one frame. Throws LinkLost if none comes. */
  async ask(command: Command, payload?: string): Promise<Frame> {
    const timer = setTimeout(() => this.destroy(), ANSWER_TIMEOUT_MS);
    this.send(command, payload);
    return this.next().finally(() => clearTimeout(timer));
  }

  /** Throws once the link has ended and all that came before is read. */
  async next(): Promise<Frame> {
    while (this.unread.length === 0) {
      if (!this.isOpen) throw this.endReason;
      this.socket.resume();
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    const frame = this.unread.shift() as Frame;
    this.unreadBytes -= frame.payload.length;
    return frame;
  }

  /** The reader gets `reason` at once, in place of what is unread. */
  destroy(reason: unknown = new LinkLost()): void {
    this.unread.length = 0;
    this.end(reason);
  }

  private receive(frame: Frame): void {
    if (!this.isOpen) return;
    this.unread.push(frame);
    this.unreadBytes += frame.payload.length;
    if (this.unreadBytes > MOST_UNREAD_BYTES) this.socket.pause();
    this.wake?.();
  }

  private end(reason: unknown): void {
    this.endReason ??= reason;
    this.socket.destroy();
    this.ending.resolve();
    this.wake?.();
  }

  private drained(): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        this.socket.off('drain', done).off('close', done);
        resolve();
      };
      this.socket.on('drain', done).on('close', done);
    });
  }
}
