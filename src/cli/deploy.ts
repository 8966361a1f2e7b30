import { readFile } from 'node:fs/promises';

import { CWL_FILE, parseConfig, YAML_FILE } from '../common/config-file.js';
import { errorCode, messageOf } from '../common/errors.js';
import { jsonOrNothing } from '../common/json.js';
import { decodeText } from '../common/text.js';

export interface DeployFlags {
  to: string;
  token?: string;
  replace?: boolean;
}

interface Answer {
  id?: string;
  detail?: string;
  locator?: string;
  warnings?: string[];
  unavailable?: string;
}

/** Sends a definition, a workflow or a package to a server. With `replace`, one of that name gives way. */
export async function deployCommand(
  named: string,
  { to, token = process.env.DOCKWPS_TOKEN, replace }: DeployFlags,
): Promise<void> {
  if (!/^https?:\/\//.test(to) || !URL.canParse(to))
    throw new Error(`--to: expected the server's http(s) URL, found "${to}".`);
  const [, file = named, main] = /^(.*\.cwl)#(.+)$/is.exec(named) ?? [];
  const body = decodeText(
    await readFile(file).catch((error) => Promise.reject(new Error(`${file} cannot be read (${errorCode(error)}).`))),
  );
  const type = mediaTypeOf(file, body);
  const processes = `${to.replace(/(\/ogcapi(\/processes)?)?\/*$/, '')}/ogcapi/processes`;
  const send = async (method: string, url: string): Promise<[number, Answer]> => {
    const headers = { 'content-type': type, ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(main ? `${url}?w=${encodeURIComponent(main)}` : url, {
      method,
      headers,
      body,
      redirect: 'manual',
    }).catch((error: Error) =>
      Promise.reject(
        new Error(`${to} cannot be reached (${errorCode(error.cause) ?? messageOf(error.cause ?? error)}).`),
      ),
    );
    const text = await response.text();
    return [response.status, (jsonOrNothing(text) as Answer) ?? { detail: text.slice(0, 500).trim() }];
  };
  let [status, answer] = await send('POST', processes);
  const isReplaced = status === 409 && replace;
  if (isReplaced) [status, answer] = await send('PUT', `${processes}/${encodeURIComponent(answer.locator ?? '')}`);
  if (status >= 300 || !answer.id) {
    const remedy = { 401: ' Give one in DOCKWPS_TOKEN.', 409: ' Add --replace to replace it.' }[status] ?? '';
    throw new Error(`${answer.detail || `The server answered HTTP ${status}.`}${remedy}`);
  }
  for (const warning of [...(answer.warnings ?? []), ...(answer.unavailable ? [answer.unavailable] : [])])
    console.error(`${file}: warning: ${warning}`);
  console.log(`${isReplaced ? 'Replaced' : 'Deployed'} ${processes}/${encodeURIComponent(answer.id)}`);
}

function mediaTypeOf(file: string, body: string): string {
  if (CWL_FILE.test(file)) return 'application/cwl';
  const isPackage = 'executionUnit' in Object(parseConfig(body, file));
  return YAML_FILE.test(file) ? 'application/yaml' : isPackage ? 'application/ogcapppkg+json' : 'application/json';
}
