import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { z } from 'zod';
import { errorCode } from '../../../common/errors.js';
import { configPath } from './endpoint.js';

const HUB = 'https://index.docker.io/v1/';
const HELPER_TIMEOUT_MS = 30_000;

export type Credentials = { serveraddress: string } & (
  | { username: string; password: string }
  | { identitytoken: string }
);

// The CLI takes null for any part.
const text = z.string().nullish();
const cliConfig = z.object({
  auths: z.record(z.string(), z.object({ auth: text, identitytoken: text }).nullable()).nullish(),
  credsStore: text,
  credHelpers: z.record(z.string(), text).nullish(),
});

/** What "docker login" has stored for the image's registry. The engine itself keeps no credentials. */
export async function credentialsFor(reference: string): Promise<Credentials | undefined> {
  const serveraddress = registryOf(reference);
  const { auths, credsStore, credHelpers } = await readConfig();
  const helper = credHelpers?.[serveraddress] ?? credsStore;
  // A helper fails when it has nothing for the registry, which may be a public one.
  if (helper) return askHelper(helper, serveraddress).catch(() => undefined);
  const [, entry] = Object.entries(auths ?? {}).find(([key]) => hostOf(key) === hostOf(serveraddress)) ?? [];
  if (entry?.identitytoken) return { serveraddress, identitytoken: entry.identitytoken };
  const [, username, password = ''] = /^([^:]*):(.*)$/s.exec(Buffer.from(entry?.auth ?? '', 'base64').toString()) ?? [];
  return username ? { serveraddress, username, password } : undefined;
}

function registryOf(reference: string): string {
  const first = /^([^/]+)\//.exec(reference)?.[1] ?? '';
  return /[.:]|^localhost$/.test(first) && !/^(index\.)?docker\.io$/.test(first) ? first : HUB;
}

function hostOf(address: string): string {
  return address.replace(/^https?:\/\//, '').replace(/\/.*/, '');
}

async function readConfig(): Promise<z.output<typeof cliConfig>> {
  try {
    return cliConfig.parse(JSON.parse(await readFile(configPath('config.json'), 'utf8')) ?? {});
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return {};
    throw new Error("the docker CLI's config.json cannot be read");
  }
}

async function askHelper(helper: string, serveraddress: string): Promise<Credentials> {
  const running = promisify(execFile)(`docker-credential-${helper}`, ['get'], { timeout: HELPER_TIMEOUT_MS });
  running.child.stdin?.on('error', () => {}).end(serveraddress);
  const { Username: username, Secret: password } = JSON.parse((await running).stdout);
  return username === '<token>' ? { serveraddress, identitytoken: password } : { serveraddress, username, password };
}
