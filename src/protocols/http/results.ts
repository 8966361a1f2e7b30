import type { Request } from 'express';
import type { Job } from '../../jobs/job.js';
import { type Download, findResult } from '../../jobs/result-urls.js';
import type { Exchange } from './exchange.js';
import { sendBytes, sendOutput } from './send.js';

/** Serves /results/{job}/{file name}. */
export async function serveResult(exchange: Exchange): Promise<void> {
  const { services, client, baseUrl, request, response } = exchange;
  const job = await services.jobs.lookUp(String(request.params.job), client);
  const output = findResult(job, [request.params.name].flat().join('/'), baseUrl);
  if (!job || !output) {
    return sendBytes(response, 404, 'text/plain', 'There is no such result. It may have expired or been dismissed.\n');
  }
  await sendDownload(exchange, job, output);
}

/** Sends a stored result, or the range of it that is asked for. */
export async function sendDownload({ request, response }: Exchange, job: Job, output: Download): Promise<void> {
  const { size } = output.blob;
  const tag = `"${job.id}-${size}"`;
  response.set({ 'accept-ranges': 'bytes', etag: tag, 'cache-control': 'private' });
  if (request.fresh) return void response.status(304).end();

  const ranges = (request.get('if-range') ?? tag) === tag ? rangesOf(request, size) : undefined;
  if (ranges === -1) return void response.status(416).set('content-range', `bytes */${size}`).end();
  const range = typeof ranges === 'object' && ranges.length === 1 ? ranges[0] : undefined;
  if (range) response.set('content-range', `bytes ${range.start}-${range.end}/${size}`);
  await sendOutput(response, output, range && { start: range.start, end: range.end + 1 });
}

/** RFC 9110 ignores another unit, and gives all of a file for a suffix that is longer. Express refuses both. */
function rangesOf(request: Request, size: number): ReturnType<Request['range']> {
  const header = request.get('range') ?? '';
  if (!header.startsWith('bytes=')) return undefined;
  if (size === 0 && /[=,]\s*-0*[1-9]/.test(header)) return undefined;
  request.headers.range = header.replace(/([=,]\s*-)(\d+)/g, (_, start, length) => start + Math.min(length, size));
  return request.range(size, { combine: true });
}
