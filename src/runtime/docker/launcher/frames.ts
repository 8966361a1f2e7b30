const HEADER_BYTES = 5;
/** The launcher sends no longer payload, so a longer one comes from something else. */
export const CHUNK_BYTES = 65_536;

/** docker/launcher/launcher.h says what each carries. */
const TO_LAUNCHER = {
  checkFolder: 'K',
  checkReadable: 'L',
  hosts: 'N',
  variable: 'V',
  ping: 'P',
  openOutbox: 'O',
  checkOutbox: 'T',
  seal: 'S',
  keep: 'H',
  drop: 'G',
  makeFolder: 'M',
  putFile: 'F',
  data: 'D',
  copy: 'Y',
  executable: 'X',
  putLink: 'Z',
  useOutbox: 'B',
  argument: 'A',
  runVariable: 'U',
  want: 'W',
  clean: 'C',
  run: 'R',
  stdin: 'I',
  stdinCopy: 'J',
  stdinEnd: 'E',
  watch: 'Q',
} as const;

const FROM_LAUNCHER = {
  o: 'stdout',
  e: 'stderr',
  t: 'settled',
  x: 'exited',
  w: 'found',
  m: 'member',
  d: 'content',
  s: 'stored',
  z: 'done',
  '!': 'failure',
} as const;

export type Command = keyof typeof TO_LAUNCHER;

export interface Frame {
  type: (typeof FROM_LAUNCHER)[keyof typeof FROM_LAUNCHER];
  payload: Buffer;
}

export function encodeFrame(command: Command, payload: Buffer | string = ''): Buffer {
  const length = Buffer.byteLength(payload);
  const frame = Buffer.allocUnsafe(HEADER_BYTES + length);
  frame.write(TO_LAUNCHER[command], 'latin1');
  frame.writeUInt32BE(length, 1);
  if (typeof payload === 'string') frame.write(payload, HEADER_BYTES);
  else payload.copy(frame, HEADER_BYTES);
  return frame;
}

export class FrameReader {
  private pieces: Buffer[] = [];
  private length = 0;
  private needed = HEADER_BYTES;

  *push(chunk: Buffer): Generator<Frame> {
    this.pieces.push(chunk);
    this.length += chunk.length;
    if (this.length < this.needed) return;
    let rest = this.pieces.length === 1 ? chunk : Buffer.concat(this.pieces);
    this.needed = HEADER_BYTES;
    while (rest.length >= HEADER_BYTES) {
      const type = FROM_LAUNCHER[String.fromCharCode(rest[0] as number) as keyof typeof FROM_LAUNCHER];
      const end = HEADER_BYTES + rest.readUInt32BE(1);
      if (!type || end > HEADER_BYTES + CHUNK_BYTES) throw new Error('the launcher sent something that is not a frame');
      if (rest.length < end) {
        this.needed = end;
        break;
      }
      yield { type, payload: rest.subarray(HEADER_BYTES, end) };
      rest = rest.subarray(end);
    }
    this.pieces = rest.length ? [rest] : [];
    this.length = rest.length;
  }
}
