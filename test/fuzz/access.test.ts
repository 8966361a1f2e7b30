import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { CompactSign } from 'jose';
import { afterAll, expect, vi } from 'vitest';
import { secretIn } from '../../src/access/authenticator.js';
import { discover } from '../../src/access/discovery.js';
import { OidcVerifier } from '../../src/access/oidc-verifier.js';
import { DataError } from '../../src/common/errors.js';
import { OriginPolicy } from '../../src/protocols/http/origin-policy.js';
import { credentialsFor } from '../../src/runtime/docker/engine/credentials.js';
import { editedJson, editedText, textOf } from '../support/arbitraries.js';
import { temporaryFolder } from '../support/files.js';
import { newKey } from '../support/issuer.js';
import { property, readsOrRefuses } from '../support/properties.js';

const ISSUER = 'https://issuer.example';
const { privateKey, publicKey } = newKey();
const KEYS = { keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'a', alg: 'ES256' }] };
const DISCOVERY = { issuer: ISSUER, jwks_uri: `${ISSUER}/keys` };

// An edited URL could name any host, so nothing is sent.
const published = vi.hoisted(() => ({ discovery: '', keys: '', asked: [] }));
vi.mock('undici', async (original) => {
  const { Readable } = await import('node:stream');
  const request = async (url) => {
    published.asked.push(url);
    const text = url.pathname.endsWith('/openid-configuration') ? published.discovery : published.keys;
    return { statusCode: 200, body: Readable.from([Buffer.from(text)]) };
  };
  return { ...(await original()), request };
});
const publish = (discovery, keys) => Object.assign(published, { discovery, keys, asked: [] });
const [GOOD_DISCOVERY, GOOD_KEYS] = [DISCOVERY, KEYS].map((each) => JSON.stringify(each));

/** These readers speak only to the operator, so their refusals are plain errors. */
const refusedAs = (wording) => (error) =>
  Promise.reject(wording.test(error.message) ? new DataError(error.message) : error);

readsOrRefuses(
  "an issuer's keys are taken only from its own document, over https",
  [
    fc.oneof(
      fc.tuple(editedJson([DISCOVERY], ['http://issuer.example/keys', `${ISSUER}/`]), fc.constant(GOOD_KEYS)),
      fc.tuple(fc.constant(GOOD_DISCOVERY), editedJson([KEYS])),
    ),
  ],
  async ([discovery, keys]) => {
    publish(discovery, keys);
    const { issuer } = await discover(ISSUER, new AbortController().signal).catch(refusedAs(/^https:\/\/\S+ /));
    expect(new URL(issuer).href.replace(/\/+$/, '')).toBe(ISSUER);
    expect(published.asked.map(({ protocol }) => protocol)).toEqual(['https:', 'https:']);
  },
  { share: 0.25 },
);

publish(GOOD_DISCOVERY, GOOD_KEYS);
const log = { info() {}, warn() {} };
const verifier = new OidcVerifier(
  { issuer: ISSUER, audience: 'dockwps', deployClaim: { path: 'scope', value: 'deploy' } },
  log,
);
afterAll(() => verifier.close());
const CLAIMS = { iss: ISSUER, aud: ['dockwps'], sub: 'alice', exp: 4e9, nbf: 1, scope: 'run' };
const signed = (text) =>
  new CompactSign(Buffer.from(text)).setProtectedHeader({ alg: 'ES256', kid: 'a' }).sign(privateKey);
const GOOD_TOKEN = await signed(JSON.stringify(CLAIMS));
await verifier.identify(GOOD_TOKEN);

readsOrRefuses(
  'a JWT lets in only a subject whose claims hold',
  [editedJson([CLAIMS], ['deploy', 'other', 4e9])],
  async (text) => {
    const { owner, mayDeploy } = await verifier.identify(await signed(text));
    const { iss, aud, sub, exp, nbf = 0, scope } = JSON.parse(text);
    const now = Date.now() / 1000;
    expect([iss, [aud].flat().includes('dockwps'), exp > now, nbf < now]).toEqual([ISSUER, true, true, true]);
    expect(owner).toBe(`oidc:${sub}`);
    if (mayDeploy) expect(JSON.stringify(scope)).toMatch(/\bdeploy\b/);
  },
  { share: 0.25 },
);

property(
  'a JWT whose header was changed is refused',
  [editedJson([{ alg: 'ES256', kid: 'a' }], ['none', 'HS256', { crit: ['b64'], b64: false }])],
  async (header) => {
    const token = GOOD_TOKEN.replace(/^[^.]*/, Buffer.from(header).toString('base64url'));
    fc.pre(token !== GOOD_TOKEN);
    publish(GOOD_DISCOVERY, GOOD_KEYS);
    await expect(verifier.identify(token)).rejects.toMatchObject({ code: 'unauthorized' });
  },
  { share: 0.25 },
);

const [names, passwords] = [textOf([...'aü@ '], 4, 1), textOf([...'a:ü🌍\n '], 6)];
const base64Of = (name, password) => Buffer.from(`${name}:${password}`).toString('base64');
property('HTTP Basic gives its password, or else its name', [names, passwords], (name, password) => {
  expect(secretIn(`basic ${base64Of(name, password)}`)).toBe(password || name);
});

const configFolder = temporaryFolder();
const loginWith = (text) => {
  vi.stubEnv('DOCKER_CONFIG', configFolder);
  writeFileSync(join(configFolder, 'config.json'), text);
  return credentialsFor('registry.example/a').finally(() => vi.unstubAllEnvs());
};
const configOf = (name, password) => ({
  auths: { 'https://registry.example/v1/': { auth: base64Of(name, password) } },
});
property(
  "a registry's login is read as the docker CLI wrote it",
  [names, passwords],
  async (username, password) => {
    expect(await loginWith(JSON.stringify(configOf(username, password)))).toMatchObject({ username, password });
  },
  { share: 0.25 },
);

readsOrRefuses(
  'a damaged config.json of the docker CLI gives texts or no login',
  [editedJson([configOf('a', 'b')], ['identitytoken', { credHelpers: null, credsStore: '' }])],
  async (text) => {
    const login = await loginWith(text).catch(refusedAs(/^the docker CLI's config.json/));
    for (const value of Object.values(login ?? {})) expect(value).toBeTypeOf('string');
  },
  { share: 0.25 },
);

const policy = new OriginPolicy({ host: '0.0.0.0', trustProxy: ['loopback'], corsOrigin: [] });
property(
  "a proxy's headers give an address that is a plain URL",
  [editedText(['a.example:8080', '[::1]', 'a, b'], ['@', '?']), editedText(['/a/b/', '/a, /b'], ['"', '<'])],
  (host, prefix) => {
    const headers = { 'x-forwarded-host': host, 'x-forwarded-prefix': prefix, 'x-forwarded-proto': 'https' };
    const base = policy.baseUrlOf({ headers, socket: { remoteAddress: '127.0.0.1', localPort: 80 } });
    const { origin, pathname } = new URL(base);
    expect(base).toMatch(/^https:\/\/[\w.:[\]-]+(\/[\w.~-]+)*$/);
    expect(new URL(`${base}/wps`).href).toBe(`${origin}${pathname.replace(/\/$/, '')}/wps`);
  },
  {
    examples: [
      [':8080', ''],
      ['a:99999', ''],
      ['[', ''],
    ],
  },
);
