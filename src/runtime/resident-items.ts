import { type DataBlob, MemoryBlob } from '../blob/blob.js';
import { DataError, quote } from '../common/errors.js';
import { formatSize } from '../common/limits.js';
import { outOfStep } from './failures.js';
import type { Invocation, Outcome, ResidentProtocol } from './invocation.js';

/** An item that cannot be sent. It is the caller's error, and never reaches the program. */
export class ItemRefused extends DataError {}

/** The requests for a batch of items, each with its delimiter: one per item, or one in all if they are joined. */
export async function requestsFor(items: DataBlob[], protocol: ResidentProtocol): Promise<Buffer[]> {
  const { bufferLimit, delLastNewline, batch, delimiterIn, internalDelimiterIn } = protocol;
  if (items.reduce((sum, { size }) => sum + size, 0) > bufferLimit) {
    throw new ItemRefused(`it is larger than the limit of ${formatSize(bufferLimit)} (pool.bufferLimit)`);
  }
  // As Latin-1 every byte is one character, so binary items pass unchanged.
  const texts: string[] = [];
  for (const item of items) texts.push((await item.bytes()).toString('latin1'));
  const label = (index: number): string => (items.length > 1 ? `value ${index + 1}` : 'it');
  const trimmed = (text: string): string => (delLastNewline ? withoutLastNewlines(text) : text);
  if (batch !== 'join')
    return texts.map((text, index) => Buffer.from(delimit(trimmed(text), delimiterIn, label(index)), 'latin1'));

  const joined = texts
    .map((text, index) => delimit(withoutPartial(text, internalDelimiterIn), internalDelimiterIn, label(index)))
    .join('');
  return items.length ? [Buffer.from(delimit(trimmed(joined), delimiterIn, 'it'), 'latin1')] : [];
}

/** The answers to `count` items, from the one answer to their joined request. */
export function splitAnswer(answer: Buffer, count: number, protocol: ResidentProtocol): Buffer[] {
  const text = answer.toString();
  const pieces: string[] = [];
  let start = 0;
  for (const { 0: delimiter, index } of text.matchAll(new RegExp(protocol.internalDelimiterOut as RegExp, 'gm'))) {
    pieces.push(text.slice(start, index) + (protocol.includeInternalDelim ? delimiter : ''));
    start = index + delimiter.length;
  }
  const rest = text.slice(start);
  const isOnlyEnd = rest === (protocol.includeDelim ? protocol.delimiterOut : '');
  if (!isOnlyEnd) pieces.push(rest);
  if (pieces.length !== count) throw outOfStep(`it gave ${pieces.length} answers to ${count} values`);
  return pieces.map((piece) => Buffer.from(piece));
}

/** As stdout the answers are one text, with a line break between two unless the first ends in one. */
export function withAnswers(answers: Buffer[]): Pick<Outcome, 'stdout' | 'files' | 'answers'> {
  const lines = answers.flatMap((answer, index) =>
    index === answers.length - 1 || answer.at(-1) === 10 ? [answer] : [answer, Buffer.from('\n')],
  );
  return { stdout: new MemoryBlob(Buffer.concat(lines)), files: new Map(), answers: answers.map(String) };
}

const asBytes = (delimiter: string): string => Buffer.from(delimiter).toString('latin1');

/** Refuses a text that holds the delimiter, even one that is formed only by appending it. */
function delimit(text: string, delimiter: string, label: string): string {
  const request = text + asBytes(delimiter);
  if (delimiter && request.indexOf(asBytes(delimiter)) < text.length) {
    throw new ItemRefused(`${label} holds ${quote(delimiter)}, which the program takes for the end of an input`);
  }
  return request;
}

/** An item may already end in its delimiter, or in the start of it. */
function withoutPartial(text: string, delimiter: string): string {
  const bytes = asBytes(delimiter);
  for (let length = bytes.length; length > 0; length--) {
    if (text.endsWith(bytes.slice(0, length))) return text.slice(0, -length);
  }
  return text;
}

function withoutLastNewlines(text: string): string {
  let end = text.length;
  while (text[end - 1] === '\n' || text[end - 1] === '\r') end--;
  return text.slice(0, end);
}

/** For a back end that keeps nothing running: the program is started for the one batch, and ends when its stdin does. */
export async function runForOneBatch(
  protocol: ResidentProtocol,
  invocation: Invocation,
  run: (invocation: Invocation) => Promise<Omit<Outcome, 'files'>>,
): Promise<Outcome> {
  const { argv, delimiterOut, includeDelim, batch } = protocol;
  const requests = await requestsFor(invocation.stdin, protocol);
  const ended = await run({ ...invocation, argv, stdin: requests.map((each) => new MemoryBlob(each)) });
  const pieces = String(await ended.stdout.bytes())
    .split(delimiterOut)
    .slice(0, -1);
  if (pieces.length !== requests.length)
    throw outOfStep(`it gave ${pieces.length} answers to ${requests.length} requests`);
  const answers = pieces
    .map((piece, index) => (index > 0 && !delimiterOut.endsWith('\n') ? piece.replace(/^\r?\n/, '') : piece))
    .map((piece) => Buffer.from(includeDelim ? piece + delimiterOut : piece))
    .flatMap((answer) => (batch === 'join' ? splitAnswer(answer, invocation.stdin.length, protocol) : answer));
  return { ...ended, ...withAnswers(answers) };
}
