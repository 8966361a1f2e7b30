import type { DataBlob } from '../../blob/blob.js';
import { type ExecuteRequest, inline, type OutputValue } from '../../execution/request.js';
import { typeOfFile } from '../../formats/media-types.js';
import type { Entry } from '../files/entries.js';
import { type Holder, pack, unpack } from '../files/parcel.js';
import { fileValueOf } from '../files/store.js';
import type { Fields, Value } from '../values.js';

/** No input or output of a process can have a name like these. */
export const CALL = '(call)';
export const CALL_FILE = '(file)';
const UPDATES = '(updates)';

/** The request for a job that runs a part of a package. Its secret inputs are stored apart, like any job's. */
export function callRequest(
  processId: string,
  part: ExecuteRequest['part'],
  inputs: Fields,
  holder: Holder,
): ExecuteRequest {
  const { json, files } = pack(inputs, holder);
  const data = [
    { id: CALL, value: inline('bytes', json) },
    ...files.map(({ blob }) => ({ id: CALL_FILE, value: inline('bytes', blob) })),
  ];
  return { processId, part, inputs: [...data, ...holder.secrets.asInputs()], outputs: [] };
}

export function inputsOfCall(json: DataBlob, files: DataBlob[], holder: Holder): Promise<Fields> {
  return unpack(json, files, holder) as Promise<Fields>;
}

/** Each output is JSON, with its files as members. What a tool has updated in place goes along. */
export function callResult(outputs: Fields, holder: Holder): OutputValue[] {
  const { store } = holder;
  const updates = [...store.updated].map((location) => fileValueOf('', store.find(location) as Entry, location));
  const all: [string, Value | undefined][] = [
    ...Object.entries(outputs),
    ...(updates.length ? [[UPDATES, updates] as [string, Value]] : []),
  ];
  return all.map(([id, value = null], index) => {
    const { json, files } = pack(value, holder);
    const members = files.map(({ name, blob }, at) => ({ name: `${at}/${name}`, blob, mimeType: typeOfFile(name) }));
    return {
      ...{ id, blob: json, members: members.length ? members : undefined },
      ...{ type: 'json', mimeType: 'application/json', syntax: 'json', base64: false, byReference: false },
      fileName: `${index + 1}-${id.replace(/[^\w.-]/g, '_')}.json`,
    };
  });
}

export async function outputsOfCall(values: OutputValue[], holder: Holder): Promise<Fields> {
  const outputs: [string, Value][] = [];
  for (const { id, blob, members = [] } of values) {
    const files = members.map((member) => member.blob);
    const value = await unpack(blob, files, holder, id === UPDATES);
    if (id !== UPDATES) outputs.push([id, value]);
  }
  return Object.fromEntries(outputs);
}
