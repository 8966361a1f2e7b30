import type { DataBlob } from '../../blob/blob.js';
import { type ExecuteRequest, inline, type OutputValue } from '../../execution/request.js';
import { typeOfFile } from '../../formats/media-types.js';
import type { Entry } from '../files/entries.js';
import { pack, unpack } from '../files/parcel.js';
import { type FileStore, fileValueOf } from '../files/store.js';
import type { Secrets } from '../secrets.js';
import type { Fields, Value } from '../values.js';

/** No input or output of a process can have a name like these. */
export const CALL = '(call)';
export const CALL_FILE = '(file)';
const UPDATES = '(updates)';

type Holder = { store: FileStore; secrets: Secrets };

/** The request for a job that runs a part of a package. Its secret inputs are stored apart, like any job's. */
export function callRequest(
  processId: string,
  part: ExecuteRequest['part'],
  inputs: Fields,
  { store, secrets }: Holder,
): ExecuteRequest {
  const { json, files } = pack(inputs, store, secrets.conceal);
  const data = [
    { id: CALL, value: inline('bytes', json) },
    ...files.map(({ blob }) => ({ id: CALL_FILE, value: inline('bytes', blob) })),
  ];
  return { processId, part, inputs: [...data, ...secrets.asInputs()], outputs: [] };
}

export function inputsOfCall(json: DataBlob, files: DataBlob[], { store, secrets }: Holder): Promise<Fields> {
  return unpack(json, files, (location, entry) => store.add(location, entry), secrets.reveal) as Promise<Fields>;
}

/** Each output is JSON, with its files as members. What a tool has updated in place goes along. */
export function callResult(outputs: Fields, { store, secrets }: Holder): OutputValue[] {
  const updates = [...store.updated].map((location) => fileValueOf('', store.find(location) as Entry, location));
  const all: [string, Value | undefined][] = [
    ...Object.entries(outputs),
    ...(updates.length ? [[UPDATES, updates] as [string, Value]] : []),
  ];
  return all.map(([id, value = null], index) => {
    const { json, files } = pack(value, store, secrets.conceal);
    const members = files.map(({ name, blob }, at) => ({ name: `${at}/${name}`, blob, mimeType: typeOfFile(name) }));
    return {
      ...{ id, type: 'json', blob: json, members: members.length ? members : undefined },
      ...{
        fileName: `${index + 1}-${id.replace(/[^\w.-]/g, '_')}.json`,
        mimeType: 'application/json',
        syntax: 'json',
        base64: false,
        byReference: false,
      },
    };
  });
}

export async function outputsOfCall(values: OutputValue[], { store, secrets }: Holder): Promise<Fields> {
  const outputs: [string, Value][] = [];
  for (const { id, blob, members = [] } of values) {
    const put = (location: string, entry: Entry): void =>
      id === UPDATES ? store.update(location, entry) : store.add(location, entry);
    const value = await unpack(
      blob,
      members.map((member) => member.blob),
      put,
      secrets.reveal,
    );
    if (id !== UPDATES) outputs.push([id, value]);
  }
  return Object.fromEntries(outputs);
}
