import { readdirSync } from 'node:fs';
import Ajv from 'ajv';
import addFormats from 'ajv-formats';
import { expect } from 'vitest';
import { parse } from 'yaml';
import { call } from './server.js';
import { noSharedData, sharedPath, sharedText } from './shared-data.js';

const SCHEMAS = 'schemas/schemas.opengis.net/ogcapi/processes/part1/1.0/openapi/schemas';
const ajv = addFormats(new Ajv({ strict: false, logger: false }));

// They are OpenAPI 3.0 fragments: their oneOf branches overlap, and exclusiveMinimum is a boolean.
for (const name of noSharedData ? [] : readdirSync(sharedPath(SCHEMAS))) {
  const relaxed = (key, value) => {
    if (key === 'exclusiveMinimum' && value === true) return undefined;
    if (!Array.isArray(value?.oneOf)) return value;
    const { oneOf, ...rest } = value;
    return { ...rest, anyOf: oneOf };
  };
  ajv.addSchema(JSON.parse(JSON.stringify(parse(sharedText(SCHEMAS, name))), relaxed), name);
}

export function assertFollows(schema, json) {
  if (!noSharedData)
    expect(ajv.validate(`${schema}.yaml`, json) || ajv.errors, JSON.stringify(json).slice(0, 2000)).toBe(true);
}

/** Calls the API. A JSON answer must follow `schema`, or if it is an error the schema of exceptions. */
export async function api(server, path, { schema = undefined, body = undefined, ...options } = {}) {
  const payload =
    body === undefined ? {} : { method: 'POST', body: typeof body === 'string' ? body : JSON.stringify(body) };
  const answer = await call(path.startsWith('http') ? path : `${server.url}/ogcapi${path}`, { ...payload, ...options });
  const json = /json/.test(answer.headers.get('content-type') ?? '') ? JSON.parse(answer.text) : undefined;
  if (answer.status >= 400) {
    expect(answer.headers.get('content-type')).toBe('application/json');
    assertFollows('exception', json);
  } else if (schema) assertFollows(schema, json);
  return { ...answer, json };
}

export const ASYNC = { prefer: 'respond-async ' };

export async function startJob(server, id, body = {}, headers = {}) {
  const { status, json, text } = await api(server, `/processes/${id}/execution`, {
    body,
    headers: { ...ASYNC, ...headers },
    schema: 'statusInfo',
  });
  expect(status, text).toBe(201);
  return json.jobID;
}

export async function endOf(server, jobId, headers = {}) {
  const status = async () => (await api(server, `/jobs/${jobId}`, { schema: 'statusInfo', headers })).json;
  await expect.poll(async () => (await status()).status).toMatch(/successful|failed/);
  return status();
}

/** Posts an execution as a form. Each part is a name, and a string or a File. */
export function postForm(server, id, parts, headers = {}) {
  const body = new FormData();
  for (const [name, value] of parts) body.append(name, value);
  return call(`${server.url}/ogcapi/processes/${id}/execution`, { method: 'POST', body, headers });
}
