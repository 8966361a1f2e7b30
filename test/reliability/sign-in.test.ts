import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { decodeMultiStream, encode } from '@msgpack/msgpack';
import { decodeJwt, UnsecuredJWT } from 'jose';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Authenticator } from '../../src/access/authenticator.js';
import { dockwps } from '../support/cli.js';
import { program, stdin } from '../support/definitions.js';
import { temporaryFolder } from '../support/files.js';
import { AUDIENCE, newKey, startIssuer } from '../support/issuer.js';
import { api, endOf, startJob } from '../support/ogcapi.js';
import { startProxy } from '../support/proxy.js';
import { startServer } from '../support/server.js';
import { loopbackCertificate, trust } from '../support/tls.js';

const COOL_DOWN = 5;
const file = join(temporaryFolder(), 'tokens.json');
const own = {};
const token = (...args) => dockwps(['token', ...args, '--tokens', file]);
const bearer = (secret) => ({ authorization: `Bearer ${secret}` });
const fromNow = (seconds) => Math.floor(Date.now() / 1000) + seconds;
const fetchesOf = ({ requests }) => requests.filter((path) => path.includes('.well-known')).length;
let issuer;

beforeAll(async () => {
  issuer = await startIssuer({ keys: [newKey('RS256')] });
  own.alice = (await token('create', 'alice')).stdout.trim();
  own.publisher = (await token('create', 'publisher', '--deploy')).stdout.trim();
});

/** An authenticator in this process. `outcome` gives the caller's name, or else the fault's code. */
function open({ url }, settings = {}) {
  const warnings = [];
  const log = { info() {}, error() {}, warn: (_, { reason }) => warnings.push(reason) };
  const all = { oidcIssuer: url, oidcAudience: AUDIENCE, oidcDeployClaim: 'scope=deploy', ...settings };
  const authenticator = new Authenticator(all, log);
  onTestFinished(() => authenticator.close());
  const identify = async (secret) => authenticator.identify('127.0.0.1', await secret);
  const outcome = (secret) =>
    identify(secret).then(
      ({ owner }) => owner,
      ({ code }) => code,
    );
  return { authenticator, identify, outcome, warnings };
}

/** Gives a function that moves on, by seconds, the clock by which keys age. */
function fastClock() {
  const now = performance.now.bind(performance);
  let ahead = 0;
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => now() + ahead);
  onTestFinished(() => spy.mockRestore());
  return (seconds) => {
    ahead += seconds * 1000;
  };
}

describe('a server with an issuer and a token file', () => {
  let server;
  beforeAll(async () => {
    const args = ['--oidc-issuer', issuer.url, '--oidc-audience', AUDIENCE, '--tokens', file, '--msgpack', '0=copy'];
    server = await startServer([program('copy', 'cat', { input: [stdin()], pool: { mode: 'shared' } })], { args });
  });

  test('takes a JWT as Bearer or as the password of Basic', async () => {
    const jwt = await issuer.token();
    const ways = [bearer(jwt), { authorization: `Basic ${btoa(`anyone:${jwt}`)}` }, bearer(own.alice), {}];
    const answers = await Promise.all(ways.map((headers) => api(server, '/processes', { headers })));
    expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 401]);
  });

  test("a job is its subject's, and not another's or that of an own token with the same name", async () => {
    const headers = bearer(await issuer.token('alice'));
    const id = await startJob(server, 'copy', { inputs: { in: 'private' } }, headers);
    expect((await endOf(server, id, headers)).status).toBe('successful');
    const seenBy = async (secret) => [
      (await api(server, `/jobs/${id}/results`, { headers: bearer(secret) })).status,
      (await api(server, '/jobs?status=successful', { headers: bearer(secret) })).text.includes(id),
    ];
    expect(await seenBy(await issuer.token('alice'))).toEqual([200, true]);
    expect(await seenBy(await issuer.token('bob'))).toEqual([404, false]);
    expect(await seenBy(own.alice)).toEqual([404, false]);
  });

  const withPublicKeyAsSecret = () => {
    const [{ kid, publicKey }] = issuer.keys;
    return issuer.sign(
      {},
      { alg: 'HS256', kid, privateKey: Buffer.from(publicKey.export({ type: 'spki', format: 'pem' })) },
    );
  };
  const withClaimsOfAnother = async () => {
    const [alice, bob] = [await issuer.token('alice'), await issuer.token('bob')].map((jwt) => jwt.split('.'));
    return alice.with(1, bob[1]).join('.');
  };
  test.each([
    ['another issuer', 'another issuer', async () => (await startIssuer({ keys: issuer.keys })).token()],
    ['a slash after the issuer', 'another issuer', () => issuer.sign({ iss: `${issuer.url}/` })],
    ['another audience', 'not for the audience', () => issuer.token('alice', { resource: 'urn:other' })],
    ['no audience', 'not for the audience', () => issuer.sign({ aud: undefined })],
    ['an expiry that has passed', 'has expired', () => issuer.sign({ exp: fromNow(-40) })],
    ['no expiry', 'no "exp"', () => issuer.sign({ exp: undefined })],
    ['a start in the future', 'not valid yet', () => issuer.sign({ nbf: fromNow(60) })],
    ['no subject', 'no "sub"', () => issuer.sign({ sub: undefined })],
    ['an empty subject', '"sub" claim is not valid', () => issuer.sign({ sub: '' })],
    ['a NUL in its subject', '"sub" claim is not valid', () => issuer.sign({ sub: 'a\0b' })],
    ['no signature', 'algorithm', async () => new UnsecuredJWT(decodeJwt(await issuer.token())).encode()],
    ['HS256', 'algorithm', withPublicKeyAsSecret],
    ['an unknown key', "not the issuer's", () => issuer.sign({}, newKey())],
    ['changed claims', 'signature is not valid', withClaimsOfAnother],
    ['parts that are not JSON', 'not a well-formed JWT', () => 'aaaa.zzzzzzzz.cccc'],
    ['the form of an opaque token', 'not a signed JWT', () => 'opaque-access-token'],
    ['too many claims', '64 KiB', () => issuer.sign({ padding: 'x'.repeat(50_000) })],
  ])('a token with %s gets 401 and the cause', async (_, cause, make) => {
    const jwt = await make();
    const { status, headers, json, text } = await api(server, '/processes', { headers: bearer(jwt) });
    expect([status, json.detail]).toEqual([401, expect.stringContaining(cause)]);
    expect(headers.get('www-authenticate')).toContain('Bearer');
    expect(text + server.log).not.toContain(jwt.split('.')[1] ?? jwt);
  });

  test('by MessagePack-RPC, a JWT holds for just the calls that follow it', async () => {
    const port = await vi.waitUntil(() => /MessagePack-RPC is on.*port\D+(\d+)/.exec(server.log)?.[1]);
    const socket = connect(Number(port), '127.0.0.1');
    onTestFinished(() => socket.destroy());
    const calls = [
      ['analyze', ['before']],
      ['authenticate', [await issuer.token()]],
      ['analyze', ['between']],
      ['authenticate', [await issuer.sign({ exp: fromNow(-40) })]],
      ['analyze', ['after']],
    ];
    socket.write(Buffer.concat(calls.map((call, id) => encode([0, id, ...call]))));
    const replies = {};
    for await (const [, id, error, result] of decodeMultiStream(socket)) {
      replies[id] = error ?? result;
      if (Object.keys(replies).length === calls.length) break;
    }
    const expired = 'The token has expired.';
    expect(Object.values(replies)).toEqual([
      expect.stringContaining('needs a token'),
      true,
      'between',
      expired,
      expired,
    ]);
  });
});

test('a server starts while its issuer is down, and answers JWTs with 503', async () => {
  const down = await startIssuer();
  const jwt = await down.token();
  await down.stop();
  const args = ['--oidc-issuer', down.url, '--oidc-audience', AUDIENCE, '--tokens', file];
  const server = await startServer([], { args });
  await expect.poll(() => server.log).toContain('ECONNREFUSED');
  const { status, headers } = await api(server, '/processes', { headers: bearer(jwt) });
  expect([status, headers.has('retry-after')]).toEqual([503, true]);
  expect((await api(server, '/processes', { headers: bearer(own.alice) })).status).toBe(200);
});

describe('settings', () => {
  test.each([
    [{ oidcAudience: undefined }, 'needs --oidc-audience'],
    [{ oidcAudience: '' }, 'needs --oidc-audience'],
    [{ oidcIssuer: undefined }, 'needs --oidc-issuer'],
    [{ oidcDeployClaim: 'deploy' }, 'expected CLAIM=VALUE'],
  ])('%o is refused', (settings, cause) => {
    expect(() => open(issuer, settings)).toThrow(cause);
  });

  test("an issuer's URL may not be plain http beyond loopback, or hold a password", () => {
    expect(() => open({ url: issuer.url.replace('127.0.0.1', '0.0.0.0') })).toThrow('expected an https URL');
    expect(() => open({ url: issuer.url.replace('//', '//name:password@') })).toThrow('no user name');
  });

  test('an issuer with no token file still lets nobody in without a token', async () => {
    const { outcome } = open(issuer);
    const secrets = [undefined, own.alice, issuer.token()];
    expect(await Promise.all(secrets.map(outcome))).toEqual(['unauthorized', 'unauthorized', 'oidc:alice']);
  });

  test('own tokens are answered without waiting', () => {
    const { authenticator } = open(issuer, { tokens: file });
    expect(authenticator.identify('127.0.0.1', own.alice).owner).toBe('alice');
  });

  test("an issuer's name may end in a slash, which the setting has lost", async () => {
    const slashed = await startIssuer({ suffix: '/' });
    const { outcome } = open({ url: slashed.origin });
    expect(await outcome(slashed.token())).toBe('oidc:alice');
    expect(await outcome(slashed.sign({ iss: slashed.origin }))).toBe('unauthorized');
  });

  test('the clocks may differ a little, and the audience may be one of several', async () => {
    const claims = { exp: fromNow(-10), nbf: fromNow(10), aud: ['other', AUDIENCE] };
    expect(await open(issuer).outcome(issuer.sign(claims))).toBe('oidc:alice');
  });

  test("an https issuer is reached through the environment's proxy, and plain http never is", async () => {
    const [proxy, certificate] = [await startProxy(), loopbackCertificate()];
    const secure = await startIssuer({ certificate });
    trust(certificate);
    for (const name of ['http_proxy', 'https_proxy']) vi.stubEnv(name, proxy.url);
    for (const name of ['no_proxy', 'NO_PROXY']) vi.stubEnv(name, '');
    onTestFinished(() => vi.unstubAllEnvs());
    for (const each of [secure, issuer]) expect(await open(each).outcome(each.sign())).toBe('oidc:alice');
    expect(proxy.requests.map(({ url }) => url)).toEqual(Array(2).fill(new URL(secure.url).host));
  });
});

describe('deploying', () => {
  test('is for own tokens made with --deploy', async () => {
    const { identify } = open({}, { oidcAudience: undefined, tokens: file });
    expect([(await identify(own.alice)).mayDeploy, (await identify(own.publisher)).mayDeploy]).toEqual([false, true]);
    expect(Object.keys(JSON.parse(readFileSync(file, 'utf8')).tokens[0])).toEqual(['name', 'sha256']);
    const limits = 'processes all; rate any; concurrency any';
    expect((await token('list')).stdout).toBe(`alice: ${limits}\npublisher: ${limits}; may deploy\n`);
  });

  test("is for the issuer's tokens with the scope", async () => {
    const { identify } = open(issuer);
    const alice = { owner: 'oidc:alice', key: 'oidc:alice' };
    expect(await identify(issuer.token('alice', { scope: 'run deploy' }))).toEqual({ ...alice, mayDeploy: true });
    expect(await identify(issuer.token('alice', { scope: 'run deployment' }))).toEqual({ ...alice, mayDeploy: false });
  });

  test.each([
    ['groups=map makers', { groups: ['staff', 'map makers'] }, { groups: ['map', 'makers'] }],
    ['groups=makers', { groups: ['makers'] }, { groups: ['map makers'] }],
    ['groups=cn=maps,o=org', { groups: 'cn=maps,o=org' }, { groups: null }],
    ['publisher=true', { publisher: true }, { publisher: false }],
    ['realm_access.roles=deploy', { realm_access: { roles: ['deploy'] } }, { roles: ['deploy'], realm_access: null }],
    ['https://example.org/roles=deploy', { 'https://example.org/roles': ['deploy'] }, {}],
    ['access.maps.org.roles=deploy', { access: { 'maps.org': { roles: 'deploy' } } }, { access: { roles: 'deploy' } }],
  ])('may be granted by %s', async (oidcDeployClaim, granting, other) => {
    const { identify } = open(issuer, { oidcDeployClaim });
    expect((await identify(issuer.sign(granting))).mayDeploy).toBe(true);
    expect((await identify(issuer.sign(other))).mayDeploy).toBe(false);
  });
});

describe("the issuer's keys", () => {
  test('a new key works after the cool-down, and a removed one stops within five minutes', async () => {
    const [pass, rotating] = [fastClock(), await startIssuer()];
    const { outcome } = open(rotating);
    const before = await rotating.token('alice');
    expect(await outcome(before)).toBe('oidc:alice');
    rotating.useKeys(newKey('EdDSA'), ...rotating.keys);
    const after = await rotating.token('bob');
    pass(COOL_DOWN);
    expect([await outcome(after), await outcome(before)]).toEqual(['oidc:bob', 'oidc:alice']);
    rotating.useKeys(rotating.keys[0]);
    pass(5 * 60);
    expect([await outcome(before), await outcome(after)]).toEqual(['unauthorized', 'oidc:bob']);
    expect(fetchesOf(rotating)).toBe(3);
  });

  test('tokens that name no key follow a rotation too', async () => {
    const [pass, rotating] = [fastClock(), await startIssuer()];
    const { outcome } = open(rotating);
    const signedBy = (key) => outcome(rotating.sign({}, { ...key, kid: undefined }));
    expect(await signedBy(rotating.keys[0])).toBe('oidc:alice');
    rotating.useKeys(...rotating.keys, newKey());
    pass(COOL_DOWN);
    expect([await signedBy(rotating.keys[1]), await signedBy(newKey())]).toEqual(['oidc:alice', 'unauthorized']);
  });

  test.each([
    ['up', undefined, 'unauthorized'],
    ['failing', (_, response) => response.writeHead(500).end(), 'serverBusy'],
  ])('unknown keys cause one fetch for each cool-down, with an issuer that is %s', async (_, intercept, code) => {
    const [pass, asked] = [fastClock(), await startIssuer()];
    const { outcome } = open(asked);
    await outcome(asked.token());
    asked.intercept = intercept;
    pass(COOL_DOWN);
    for (let round = 0; round < 3; round++) {
      const outcomes = await Promise.all(Array.from({ length: 10 }, () => outcome(asked.sign({}, newKey()))));
      expect(outcomes).toEqual(Array(10).fill(code));
    }
    expect(fetchesOf(asked)).toBe(2);
  });

  test('known keys outlast an outage by an hour, and work again when it ends', async () => {
    const [pass, flaky] = [fastClock(), await startIssuer()];
    const { outcome } = open(flaky);
    const jwt = await flaky.token();
    expect(await outcome(jwt)).toBe('oidc:alice');
    await flaky.stop();
    pass(59 * 60);
    expect(await outcome(jwt)).toBe('oidc:alice');
    pass(60);
    expect(await outcome(jwt)).toBe('serverBusy');
    await flaky.resume();
    pass(COOL_DOWN);
    expect(await outcome(jwt)).toBe('oidc:alice');
  });

  test('an issuer that hangs is given up, and then holds up no caller whose key is known', async () => {
    const [pass, hanging] = [fastClock(), await startIssuer()];
    const { outcome, warnings } = open(hanging);
    const jwt = await hanging.token();
    await outcome(jwt);
    hanging.intercept = () => true;
    const timeout = AbortSignal.timeout.bind(AbortSignal);
    const spy = vi.spyOn(AbortSignal, 'timeout').mockImplementationOnce(() => timeout(100));
    onTestFinished(() => spy.mockRestore());
    for (const seconds of [5 * 60, COOL_DOWN]) {
      pass(seconds);
      expect([await outcome(jwt), warnings]).toEqual(['oidc:alice', [expect.stringContaining('no answer')]]);
    }
  });

  const json = (body) => (response) => response.end(JSON.stringify(body));
  test.each([
    ['names another issuer', (url) => json({ issuer: `${url}/other`, jwks_uri: `${url}/jwks` })],
    ['no https URL', (url) => json({ issuer: url, jwks_uri: `${url.replace('127.0.0.1', '0.0.0.0')}/jwks` })],
    ['HTTP 302', (url) => (response) => response.writeHead(302, { location: `${url}/elsewhere` }).end()],
    ['not valid JSON', () => (response) => response.end('<html>')],
    ['larger than', () => json('x'.repeat(2 ** 20))],
  ])('a discovery document is not used if the log says: %s', async (cause, answerFor) => {
    const odd = await startIssuer();
    odd.intercept = ({ url }, response) => url.includes('.well-known') && answerFor(odd.url)(response);
    const { outcome, warnings } = open(odd);
    expect([await outcome(odd.token()), warnings]).toEqual(['serverBusy', [expect.stringContaining(cause)]]);
  });
});
