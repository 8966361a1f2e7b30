import type { DataBlob } from '../../blob/blob.js';
import type { ContainerDefinition } from '../../process/definition.js';
import type { Outcome } from '../../runtime/invocation.js';
import { hintsFor } from './hints.js';

const LONGEST_TAIL = 2000;

export async function tailOf(blob: DataBlob, length = LONGEST_TAIL): Promise<string> {
  const start = Math.max(0, blob.size - length);
  return (start ? '…' : '') + (await blob.slice(start, length)).toString().trim();
}

export function readsStdout({ output }: ContainerDefinition): boolean {
  return output.some(({ readFrom }) => readFrom === 'stdout');
}

/** What follows the text that is `quoted` in a message: a stdout that nobody else would see, and any hints. */
export async function moreClues(definition: ContainerDefinition, { stdout }: Outcome, quoted: string): Promise<string> {
  const tail = readsStdout(definition) ? '' : await tailOf(stdout);
  const lines = tail && !quoted.includes(tail) ? [`Its stdout ends:\n${tail}`] : [];
  return [...lines, ...hintsFor(`${quoted}\n${tail}`, definition.implementation)].map((line) => `\n${line}`).join('');
}

/** The end of what the program printed, to follow a sentence. */
export async function lastWords(definition: ContainerDefinition, outcome: Outcome): Promise<string> {
  const tail = await tailOf(outcome.stderr);
  return (tail && ` Its stderr ends:\n${tail}`) + (await moreClues(definition, outcome, tail));
}
