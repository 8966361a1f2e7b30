import { DataBlob } from '../blob/blob.js';
import { sha256Of } from '../blob/hash.js';
import { ServiceError } from '../common/errors.js';
import { withoutLogin } from '../common/urls.js';
import {
  allValues,
  type GivenValue,
  type ParameterValue,
  type ProcessValue,
  type RequestedOutput,
} from '../execution/request.js';
import { composed } from '../process/words.js';

/** An output of another call. With no `asked`, it is that process's first. */
export interface CallOutput {
  kind: 'call';
  call: Call;
  asked?: RequestedOutput;
}

/** One run of a process in a chain. */
export interface Call extends Pick<ProcessValue, 'process' | 'isRemote'> {
  /** The step's name. */
  id: string;
  inputs: { id: string; value: GivenValue | ParameterValue | CallOutput }[];
  /** Its outputs that are the workflow's. */
  published: RequestedOutput[];
}

/** The calls of nested processes, each after those that it needs. Those with the same process and inputs are one. */
export async function callsOf(roots: ProcessValue[], titleOf: (identifier: string) => string): Promise<Call[]> {
  const digests = await digestsOf(roots);
  const calls = new Map<string, Call>();
  const names = new Set<string>();
  const keyPart = (key: string, part: unknown): unknown =>
    part instanceof DataBlob ? (digests.get(part) ?? part.size) : key === 'call' ? (part as Call).id : part;

  const add = (nested: ProcessValue): Call => {
    const { isRemote, outputs } = nested;
    const process = isRemote ? nested.process : titleOf(nested.process);
    const inputs = nested.inputs.map(({ id, value }): Call['inputs'][0] => ({
      id: isRemote ? id : composed(id),
      value: value.kind === 'process' ? { kind: 'call', call: add(value), asked: selected(value) } : value,
    }));
    const sorted = inputs.toSorted((a, b) => (a.id < b.id ? -1 : Number(a.id > b.id)));
    const key = JSON.stringify([process, sorted], keyPart);
    const call = calls.get(key) ?? { id: freeName(process, isRemote, names), process, isRemote, inputs, published: [] };
    call.published.push(...outputs.filter(({ published }) => published));
    calls.set(key, call);
    return call;
  };
  roots.forEach(add);
  return [...calls.values()];
}

export function callsNeededBy({ inputs }: Call): Call[] {
  return [...new Set(inputs.flatMap(({ value }) => (value.kind === 'call' ? value.call : [])))];
}

/** The output that is a nested process's value. Those that become the workflow's are named for that purpose. */
function selected({ process, outputs }: ProcessValue): RequestedOutput | undefined {
  const plain = outputs.filter(({ published }) => !published);
  if (plain.length > 1) {
    const message = `The nested process ${withoutLogin(process)} gives one value, so name one of its outputs, not ${plain.length}.`;
    throw new ServiceError('tooManyOutputs', message);
  }
  const [first] = plain.length ? plain : outputs;
  return first && { id: first.id, mimeType: first.mimeType, schema: first.schema };
}

function freeName(process: string, isRemote: boolean | undefined, taken: Set<string>): string {
  const stem = isRemote ? (new URL(process).pathname.split('/').at(-1) as string) : process;
  let name = stem;
  for (let count = 2; taken.has(name); count++) name = `${stem}-${count}`;
  taken.add(name);
  return name;
}

/** A blob whose size no other has needs no hash, and one that stands several times is the same anyway. */
async function digestsOf(roots: ProcessValue[]): Promise<Map<DataBlob, string>> {
  const bySize = new Map<number, Set<DataBlob>>();
  for (const value of allValues(roots.flatMap(({ inputs }) => inputs))) {
    const blob = value.kind === 'inline' ? value.blob : value.kind === 'reference' ? value.body?.blob : undefined;
    if (blob) bySize.set(blob.size, (bySize.get(blob.size) ?? new Set<DataBlob>()).add(blob));
  }
  const digests = new Map<DataBlob, string>();
  for (const blob of [...bySize.values()].flatMap((blobs) => (blobs.size > 1 ? [...blobs] : [])))
    digests.set(blob, await sha256Of(blob));
  return digests;
}
