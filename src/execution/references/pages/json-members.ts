import type { DataBlob } from '../../../blob/blob.js';
import { jsonWalker } from '../../../formats/check-json.js';

const MOST_MEMBERS = 100;

/** Where a member of a JSON object lies, in bytes. */
export interface Member {
  start: number;
  colon: number;
  end: number;
  /** Inside the brackets of a value that is an array. */
  inner?: [start: number, end: number];
  /** How many arrays and objects that value holds. */
  children: number;
}

/**
 * Finds the members of the object that a document is, without holding it or parsing its values. Gives nothing for an
 * object with too many to be a page. The last member of a document that breaks off has no `end`.
 */
export async function membersOf(blob: DataBlob): Promise<{ members: Member[]; isComplete: boolean } | undefined> {
  const members: Member[] = [];
  let isComplete = false;
  const walk = jsonWalker((mark, depth, at) => {
    if (isComplete || depth > 3) return;
    const member = members.at(-1);
    const opens = mark === '{' || mark === '[';
    if (!member) members.push({ start: at + 1, colon: 0, end: 0, children: 0 });
    else if (depth === 3 && opens) member.children++;
    else if (depth === 2 && mark === '[') member.inner = [at + 1, at + 1];
    else if (depth === 2 && mark === ']' && member.inner) member.inner[1] = at;
    else if (depth === 1 && mark === ':') member.colon = at;
    else if (depth === 1) {
      member.end = at;
      if (mark === ',') members.push({ start: at + 1, colon: 0, end: 0, children: 0 });
      else isComplete = true;
    }
  });
  for await (const chunk of blob.chunks()) {
    // In Latin-1, a character's position is that of its byte.
    walk(chunk.toString('latin1'));
    if (members.length > MOST_MEMBERS) return undefined;
    if (isComplete) break;
  }
  return { members: members.filter(({ colon }) => colon > 0), isComplete };
}
