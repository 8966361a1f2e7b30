import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { request } from 'undici';
import { timed } from './report.mjs';

export const TEXT = 'probe-4711';
/** In an answer, as opposed to an error that quotes the input. */
export const ANSWER = `>${TEXT}`;

/** The same WPS 1.0.0 request for either server: synchronous, by POST, for a response document. */
export function executeBody(identifier) {
  const namespaces = 'xmlns:wps="http://www.opengis.net/wps/1.0.0" xmlns:ows="http://www.opengis.net/ows/1.1"';
  const input = `<ows:Identifier>text</ows:Identifier><wps:Data><wps:LiteralData>${TEXT}</wps:LiteralData></wps:Data>`;
  return `<wps:Execute ${namespaces} service="WPS" version="1.0.0"><ows:Identifier>${identifier}</ows:Identifier><wps:DataInputs><wps:Input>${input}</wps:Input></wps:DataInputs></wps:Execute>`;
}

/** The same as a URL, for the raw output. */
export function executeUrl(url, identifier) {
  return `${url}/wps?service=WPS&version=1.0.0&request=Execute&identifier=${identifier}&DataInputs=text=${TEXT}&RawDataOutput=out`;
}

export async function executeOnce(url, identifier) {
  const { body } = await request(`${url}/wps`, {
    method: 'POST',
    body: executeBody(identifier),
    headers: { 'content-type': 'text/xml' },
  });
  const text = await body.text();
  assert(text.includes('ProcessSucceeded') && text.includes(ANSWER), text);
}

/** The milliseconds of `count` calls, one at a time. `before` is awaited outside the timing. */
export async function latencies(count, call, before = () => {}) {
  const times = [];
  for (let index = 0; index < count; index++) {
    await before();
    times.push(await timed(call));
  }
  return times;
}

/** Runs wrk. Every answer must hold `expected`, or the run does not count. */
export async function throughput(url, { body = '', expected = ANSWER, seconds = 10, connections = 8 }) {
  const args = [
    '-t1',
    `-c${connections}`,
    `-d${seconds}s`,
    '--timeout=60s',
    '-s',
    join(import.meta.dirname, 'check.lua'),
    url,
    '--',
    expected,
    body,
  ];
  const { stdout } = await promisify(execFile)('wrk', args);
  const { requests, microseconds, p50, p99, wrong } = JSON.parse(stdout.trim().split('\n').at(-1));
  assert(requests > 0 && wrong === 0, stdout);
  return { requests, perSecond: requests / (microseconds / 1e6), p50: p50 / 1000, p99: p99 / 1000 };
}
