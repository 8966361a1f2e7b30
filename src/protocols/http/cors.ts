import cors from 'cors';
import type { RequestHandler } from 'express';

export function isLoopbackHost(host = ''): boolean {
  return /^((.+\.)?localhost|(::ffff:)?127(\.\d+){3}|\[?::1\]?)$/i.test(host);
}

/** Pages on this machine may always call; others only if --cors-origin names them. */
export function isAllowedOrigin(origin: string, allowed: string[]): boolean {
  if (allowed.includes('*') || allowed.includes(origin)) return true;
  return URL.canParse(origin) && isLoopbackHost(new URL(origin).hostname);
}

/** Sets the CORS headers, and answers preflights. */
export function allowOrigins(allowed: string[]): RequestHandler {
  const methods = 'GET, HEAD, POST, PUT, PATCH, DELETE';
  const grant = cors({ origin: allowed.includes('*') ? '*' : true, methods, exposedHeaders: '*', maxAge: 600 });
  return (request, response, next) => {
    const { origin } = request.headers;
    response.vary('Origin');
    if (origin && isAllowedOrigin(origin, allowed)) grant(request, response, next);
    else if (request.method === 'OPTIONS') response.status(204).end();
    else next();
  };
}
