import type { IncomingMessage, ServerResponse } from 'node:http';

export function isLoopbackHost(host: string): boolean {
  return /^((.+\.)?localhost|127(\.\d+){3}|\[?::1\]?)$/i.test(host);
}

/** Pages on this machine may always call; others only if --cors-origin names them. */
export function isAllowedOrigin(origin: string, allowed: string[]): boolean {
  if (allowed.includes('*') || allowed.includes(origin)) return true;
  return URL.canParse(origin) && isLoopbackHost(new URL(origin).hostname);
}

/** Sets the CORS headers. Says whether the request was a preflight, which is then answered. */
export function applyCors(request: IncomingMessage, response: ServerResponse, allowed: string[]): boolean {
  const { origin, 'access-control-request-headers': askedHeaders } = request.headers;
  const isPreflight = request.method === 'OPTIONS';
  response.setHeader('vary', 'Origin');
  if (origin && isAllowedOrigin(origin, allowed)) {
    response.setHeader('access-control-allow-origin', allowed.includes('*') ? '*' : origin);
    response.setHeader('access-control-expose-headers', '*');
    if (isPreflight) {
      response.setHeader('access-control-allow-methods', 'GET, HEAD, POST, DELETE');
      response.setHeader('access-control-allow-headers', askedHeaders ?? 'content-type');
      response.setHeader('access-control-max-age', 600);
    }
  }
  if (isPreflight) response.writeHead(204).end();
  return isPreflight;
}
