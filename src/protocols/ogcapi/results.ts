import { randomUUID } from 'node:crypto';
import { MemoryBlob } from '../../blob/blob.js';
import { fromFault } from '../../common/errors.js';
import { decodeChunks } from '../../common/text.js';
import { jsonBox, jsonString, typed } from '../../execution/json/values.js';
import type { OutputValue } from '../../execution/request.js';
import { encodeBase64 } from '../../formats/base64.js';
import { isTextType } from '../../formats/format.js';
import { classifyText, decodeDocument } from '../../formats/xml-text.js';
import type { Job } from '../../jobs/job.js';
import { memberUrl, resultUrl } from '../../jobs/result-urls.js';
import { statedEncoding } from '../encoding.js';
import type { Exchange } from '../http/exchange.js';
import { announceMessages } from '../http/messages.js';
import { outputHeaders, SANDBOX_HEADERS, sendOutput, sendPieces } from '../http/send.js';
import { JSON_TYPE } from './wire.js';

type Pieces = AsyncGenerator<string | Buffer>;

/** Answers in the form that the job's first request asked for. */
export async function sendResults(job: Job, exchange: Exchange): Promise<void> {
  const { response, baseUrl } = exchange;
  const { fault, outputs, outputIds } = job;
  announceMessages(exchange, job.messages);
  if (fault) throw fromFault(fault);
  if (!job.raw) return sendPieces(response, 200, JSON_TYPE, resultsDocument(job, baseUrl));
  if (outputs.every(({ byReference }) => byReference)) {
    const links = outputs.map(
      (output) => `<${resultUrl(baseUrl, job, output)}>; rel="enclosure"; title="${encodeURIComponent(output.id)}"`,
    );
    return void response.writeHead(204, { link: links.concat(response.get('link') ?? []) }).end();
  }
  const first = asRaw(outputs[0] as OutputValue);
  if (outputIds.length === 1) return sendOutput(response, first);
  const boundary = randomUUID();
  response.set(SANDBOX_HEADERS);
  const type = `multipart/related; boundary=${boundary}; type="${String(outputHeaders(first)['content-type']).split(';')[0]}"`;
  await sendPieces(response, 200, type, multipart(job, baseUrl, boundary));
}

/** The media type that `sendResults` will answer with. Links alone have none. */
export function resultsType({ raw, outputs, outputIds }: Job): string | undefined {
  if (!raw) return JSON_TYPE;
  if (outputs.every(({ byReference }) => byReference)) return undefined;
  if (outputIds.length > 1) return 'multipart/related';
  return String(outputHeaders(asRaw(outputs[0] as OutputValue))['content-type']);
}

/** A raw bounding box is sent as JSON. */
export function asRaw(output: OutputValue): OutputValue {
  return output.box
    ? { ...output, blob: new MemoryBlob(JSON.stringify(jsonBox(output.box))), mimeType: JSON_TYPE, syntax: 'json' }
    : output;
}

async function* multipart(job: Job, baseUrl: string, boundary: string): Pieces {
  for (const output of job.outputs.map(asRaw)) {
    const headers = [
      `Content-Type: ${outputHeaders(output)['content-type']}`,
      `Content-ID: <${encodeURIComponent(output.id)}>`,
    ];
    if (output.byReference) headers.push(`Content-Location: ${resultUrl(baseUrl, job, output)}`);
    yield `--${boundary}\r\n${headers.join('\r\n')}\r\n\r\n`;
    if (!output.byReference) yield* output.blob.chunks();
    yield '\r\n';
  }
  yield `--${boundary}--\r\n`;
}

export async function* resultsDocument(job: Job, baseUrl: string): Pieces {
  // WPS can ask for one output in several formats; here an id stands once.
  const outputs = job.outputs.filter(({ id }, index) => job.outputs.findIndex((other) => other.id === id) === index);
  yield '{';
  for (const [index, output] of outputs.entries()) {
    yield `${index ? ',' : ''}${JSON.stringify(output.id)}:`;
    const members = output.members && memberUrl(baseUrl, job, output);
    // Nobody chose how a step's files are sent, and they may be large.
    if (output.byReference || (job.step && output.syntax))
      yield JSON.stringify({ href: resultUrl(baseUrl, job, output), type: output.mimeType, members });
    else if (output.box) yield JSON.stringify(jsonBox(output.box));
    else if (output.type === 'string') yield* jsonString(exactText(output));
    else if (!output.syntax) yield JSON.stringify(typed(output.type, String(await output.blob.bytes())));
    else yield* qualifiedValue(output, members);
  }
  yield '}';
}

async function* qualifiedValue(output: OutputValue, members?: string): Pieces {
  const { blob, syntax, mimeType, schema, base64 } = output;
  const isText =
    syntax === 'xml' ||
    syntax === 'json' ||
    (syntax === 'opaque' && isTextType(mimeType) && (await classifyText(blob.chunks())) !== 'binary');
  const encoding = isText ? statedEncoding(output) : 'base64';
  const head = { mediaType: mimeType, schema: syntax === 'xml' ? schema : undefined, encoding, members };
  yield `${JSON.stringify(head).slice(0, -1)},"value":`;
  if (base64 || (syntax === 'opaque' && isText)) yield* jsonString(exactText(output));
  else if (syntax === 'json') yield* decodeChunks(blob.chunks());
  else yield* jsonString(isText ? decodeDocument(blob.chunks()) : encodeBase64(blob.chunks()));
  yield '}';
}

/** UTF-8 that has been checked, with any byte-order mark kept. */
async function* exactText({ blob }: OutputValue): AsyncGenerator<string> {
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  for await (const chunk of blob.chunks()) yield decoder.decode(chunk, { stream: true });
}
