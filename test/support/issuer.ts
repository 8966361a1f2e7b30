import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { SignJWT } from 'jose';
import Provider from 'oidc-provider';
import { afterAll } from 'vitest';

export const AUDIENCE = 'dockwps';
const KEY_TYPES = {
  RS256: ['rsa', { modulusLength: 2048 }],
  ES256: ['ec', { namedCurve: 'P-256' }],
  EdDSA: ['ed25519'],
};

const servers = [];
afterAll(() => {
  for (const server of servers) server.close().closeAllConnections();
});

export function newKey(alg = 'ES256', kid = randomUUID()) {
  const { privateKey, publicKey } = generateKeyPairSync(...KEY_TYPES[alg]);
  return { alg, kid, privateKey, publicKey };
}

/** A real oidc-provider on loopback. It gives JWT access tokens to the clients alice and bob. */
export async function startIssuer({ keys = [newKey()], suffix = '', certificate = undefined } = {}) {
  let provider;
  const listener = (request, response) => {
    issuer.requests.push(request.url);
    if (!issuer.intercept?.(request, response)) provider(request, response);
  };
  const server = certificate ? createTlsServer(certificate, listener) : createServer(listener);
  servers.push(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const origin = `${certificate ? 'https' : 'http'}://127.0.0.1:${port}`;
  const issuer = {
    origin,
    url: origin + suffix,
    requests: [],
    /** Answers in the provider's place if it returns something. */
    intercept: undefined,
    /** Restarts the provider with these keys, as its operator would. It signs with the first. */
    useKeys(...next) {
      issuer.keys = next;
      provider = new Provider(issuer.url, configuration(next)).callback();
    },
    stop: () => new Promise((stopped) => server.close(stopped).closeAllConnections()),
    resume: () => once(server.listen(port, '127.0.0.1'), 'listening'),
    async token(client = 'alice', parameters = {}) {
      const response = await fetch(`${origin}/token`, {
        method: 'POST',
        headers: { authorization: `Basic ${btoa(`${client}:secret`)}`, connection: 'close' },
        body: new URLSearchParams({ grant_type: 'client_credentials', ...parameters }),
      });
      if (!response.ok) throw new Error(await response.text());
      return (await response.json()).access_token;
    },
    /** A token that the provider would not issue, by default signed with its key. */
    sign(claims = {}, { alg, kid, privateKey } = issuer.keys[0]) {
      const usual = { iss: issuer.url, aud: AUDIENCE, sub: 'alice', exp: Math.floor(Date.now() / 1000) + 600 };
      return new SignJWT({ ...usual, ...claims }).setProtectedHeader({ alg, kid }).sign(privateKey);
    },
  };
  issuer.useKeys(...keys);
  return issuer;
}

function configuration(keys) {
  const [{ alg, kid }] = keys;
  return {
    jwks: { keys: keys.map(({ privateKey, alg, kid }) => ({ ...privateKey.export({ format: 'jwk' }), alg, kid })) },
    clients: ['alice', 'bob'].map((id) => ({
      client_id: id,
      client_secret: 'secret',
      grant_types: ['client_credentials'],
      response_types: [],
      id_token_signed_response_alg: alg,
    })),
    // JWTs are not stored, and the default adapter prints a warning.
    adapter: class {},
    cookies: { keys: ['unused'] },
    ttl: { ClientCredentials: 600 },
    features: {
      devInteractions: { enabled: false },
      clientCredentials: { enabled: true },
      resourceIndicators: {
        defaultResource: () => `urn:${AUDIENCE}`,
        getResourceServerInfo: (_, resource) => ({
          audience: resource.replace('urn:', ''),
          scope: 'run deploy deployment',
          accessTokenFormat: 'jwt',
          jwt: { sign: { alg, kid } },
        }),
      },
    },
  };
}
