import { Scratch } from '../../blob/scratch.js';
import { DataError, quote } from '../../common/errors.js';
import { parseJson } from '../../common/json.js';
import { JsonText } from '../../common/json-text.js';
import { decodeText } from '../../common/text.js';
import {
  choiceOf,
  type JsonValue,
  objectOf,
  type ReadOptions,
  readJsonInputs,
  readJsonOutputs,
} from '../../execution/json/read-inputs.js';
import type { RequestedOutput } from '../../execution/request.js';
import { checkJsonDepth } from '../../formats/check-json.js';
import type { Subscriber } from '../../jobs/job.js';
import { receiveBlob, type SentBlob, sendBlob } from '../../subprocess/messages.js';

const KEYS = ['inputs', 'outputs', 'response', 'subscriber'];
/** Clients of the standard's drafts send these too. */
const IGNORED_KEYS = ['mode', 'process', 'id', 'entity', 'status'];
const CALLBACKS = ['successUri', 'inProgressUri', 'failedUri'] as const;

export interface ReadTask extends ReadOptions {
  body: SentBlob;
  maxDepth: number;
  /** Inside the caller's scratch. */
  folder: string;
}

type Sent<Value> = Value extends { blob: unknown } ? Omit<Value, 'blob'> & { blob: SentBlob } : Value;

export interface ExecuteBody {
  inputs: { id: string; value: Sent<JsonValue> }[];
  outputs: RequestedOutput[];
  raw: boolean;
  callbacks?: Omit<Subscriber, 'baseUrl'>;
  /** The names of the body's members. */
  members: string[];
  /** These two are heeded only where the route names no process. */
  process?: string;
  status?: string;
}

/** Reads the JSON of an execution. It holds all of it in memory, so a large one is read in a subprocess. */
export async function readExecute(task: ReadTask): Promise<ExecuteBody> {
  const text = decodeText(await receiveBlob(task.body).bytes());
  checkJsonDepth(text, task.maxDepth);
  parseJson(text);
  const root = objectOf(new JsonText(text.trim()), 'the body');
  const members = [...root.keys()];
  const unknown = members.find((name) => !KEYS.includes(name) && !IGNORED_KEYS.includes(name));
  if (unknown !== undefined)
    throw new DataError(`it has the unknown member ${quote(unknown)}; expected ${KEYS.join(', ')}`);

  const scratch = new Scratch(task.folder);
  const inputs: ExecuteBody['inputs'] = [];
  for (const { id, value } of readJsonInputs(root.get('inputs'), task))
    inputs.push({
      id,
      value: 'blob' in value ? { ...value, blob: await sendBlob(await scratch.collect(value.blob.chunks())) } : value,
    });
  return {
    inputs,
    outputs: readJsonOutputs(root.get('outputs'), task),
    raw: choiceOf(root, 'response', 'raw', 'document') === 'raw',
    callbacks: readCallbacks(root.get('subscriber')),
    members,
    process: root.get('process')?.content,
    status: root.get('status')?.content,
  };
}

function readCallbacks(json: JsonText | undefined): ExecuteBody['callbacks'] {
  const properties = objectOf(json, '"subscriber"');
  const entries = CALLBACKS.flatMap((name) => {
    const url = properties.get(name)?.content;
    if (url !== undefined && !(/^https?:/i.test(url) && URL.canParse(url)))
      throw new DataError(`expected an http(s) URL as "${name}", found ${quote(url)}`);
    return url ? [[name, url]] : [];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}
