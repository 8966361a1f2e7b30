import type { ServerResponse } from 'node:http';
import { sendBytes } from './send.js';

/** How a server or a worker is doing. */
export interface Probes {
  readiness(): Promise<Record<string, string>>;
  metrics(): Promise<string>;
}

export function serveHealth(response: ServerResponse): void {
  sendBytes(response, 200, 'application/json', '{"status":"ok"}\n');
}

export async function serveReadiness(response: ServerResponse, probes: Probes): Promise<void> {
  const checks = await probes.readiness();
  const isReady = Object.values(checks).every((verdict) => verdict === 'ok');
  sendBytes(response, isReady ? 200 : 503, 'application/json', `${JSON.stringify(checks)}\n`);
}

export async function serveMetrics(response: ServerResponse, probes: Probes): Promise<void> {
  sendBytes(response, 200, 'text/plain; version=0.0.4; charset=utf-8', await probes.metrics());
}
