import { jsonOrNothing, stringOf } from '../../common/json.js';
import { essenceOf } from '../../formats/format.js';
import { rootOf } from '../../formats/xml-text.js';
import { isNeverText, type Wanted } from '../wanted.js';
import type { Answer } from './answer.js';
import { excerptOf, HEAD_BYTES, isReadable, textOf } from './excerpt.js';

const ERROR = 'an error report';
const NOT_READY = 'the status of a job, not its result';
const PAGE_ROOT = /^(head|body|meta|link|script|style|title|h[1-6]|div|span|p|br|b|pre|font|center|form|table)$/i;
/** An object with any other member is taken for data, which may well have an `error` or a `code`. */
const ERROR_KEYS =
  /^(errors?|error_?(code|message|description)|exceptions?|code|status(_?code)?|messages?|msg|description|details?|title|type|instance|locator|success|ok|version|timestamp|path|links|(request|trace)_?id)$/i;
const ERROR_CODE =
  /^[45]\d\d$|exception|error\b|invalid|missing|not.?(found|supported)|no.?(such|applicable)|unauthori[sz]ed|forbidden|^fail/i;

type Json = Record<string, unknown>;

/** Says what an answer is, with its words, if it is not the data. */
export async function whyNotData(answer: Answer, wanted: Wanted): Promise<string | undefined> {
  const { blob, status } = answer;
  const head = await blob.slice(0, HEAD_BYTES);
  if (status === 202) return `the server answered HTTP 202, so the data is not ready yet${excerptOf(head)}`;
  if (answer.isFragment) return 'the server answered HTTP 206, with only a part of the data';
  if (blob.size === 0) return `the server answered HTTP ${status} with no data`;
  const kind = kindOf(textOf(head), answer, wanted);
  return kind && `the server answered with ${kind}${excerptOf(head)}`;
}

function kindOf(text: string, { blob, contentType = '' }: Answer, wanted: Wanted): string | undefined {
  const stated = essenceOf(contentType);
  const takes = (pattern: RegExp): boolean => wanted.types.some((type) => pattern.test(type));
  const root = text.startsWith('<') ? rootOf(Buffer.from(text)) : undefined;
  // Scripts send all sorts of data as text/html, so the content decides.
  const startsAsPage =
    /^<!doctype\s+html/i.test(text) || (PAGE_ROOT.test(root?.name ?? '') && !text.startsWith('<?xml'));
  if (/^html$/i.test(root?.name ?? '') || (startsAsPage && (stated === 'text/html' || !takes(/xml$/)))) {
    const isWantedXml = /xml$/.test(stated) && takes(/\/xml$/);
    return takes(/html|markdown/) || isWantedXml ? undefined : 'a web page';
  }
  const isWhole = blob.size <= HEAD_BYTES;
  const json = isWhole ? objectIn(text) : undefined;
  const kind = root ? xmlKind(root.name, root.namespace, text) : json && jsonKind(json, stated);
  if (kind) return kind;

  const [own = ''] = wanted.types;
  if (/^text\/(csv|tab-separated-values)$/.test(own)) {
    if (isWhole && !text) return 'nothing but white space';
    if (json || /^(\[\s*)?\{\s*"[^"]*"\s*:/.test(text)) return `JSON, not ${own}`;
    if (text.startsWith('<?xml') || (root && text.endsWith(`${root.name}>`))) return `XML, not ${own}`;
  }
  const isText = isReadable(text) && !text.includes('\ufffd') && !(wanted.base64 && /^[\w+/=\r\n-]+$/.test(text));
  return isText && wanted.types.every(isNeverText) ? `text, not ${own}` : undefined;
}

function xmlKind(root: string, namespace: string, text: string): string | undefined {
  if (/^((Service)?ExceptionReport|ServiceException|WMTException)$/.test(root)) return ERROR;
  if (root === 'Exception' && namespace.includes('opengis.net/ows')) return ERROR;
  // Object stores, and then SOAP.
  if (root === 'Error' && /<Code>/.test(text) && /<Message>/.test(text)) return ERROR;
  if (root === 'Envelope' && /Body[^<>]{0,500}>\s*<([\w.-]+:)?Fault[\s>]/.test(text)) return ERROR;
  if (!namespace.includes('opengis.net/wps')) return undefined;
  if (root === 'StatusInfo') return NOT_READY;
  const state = root === 'ExecuteResponse' && /[<:]Process(Accepted|Started|Paused|Failed)[\s/>]/.exec(text)?.[1];
  return state ? (state === 'Failed' ? ERROR : NOT_READY) : undefined;
}

function objectIn(text: string): Json | undefined {
  return text.startsWith('{') ? (jsonOrNothing(text) as Json | undefined) : undefined;
}

function jsonKind(json: Json, stated: string): string | undefined {
  if (stated === 'application/problem+json') return ERROR;
  if (json.jobID && /^(accepted|running|failed|dismissed)$/.test(stringOf(json.status))) return NOT_READY;
  if (!Object.keys(json).every((key) => ERROR_KEYS.test(key))) return undefined;
  const { error, errors, exception, exceptions, code, status, statusCode, type, success } = json;
  // A record of a thing with a type or a title may have such a status too.
  if (!type && !json.title && /^(accepted|pending|queued|processing|running)$/i.test(stringOf(status)))
    return NOT_READY;
  const hasWords = (value: unknown): boolean =>
    typeof value === 'string' ? /[a-z]{2}/i.test(value) : !!value && Object.values(value).some(isMessage);
  const isError =
    [error, errors, exception, exceptions].some(hasWords) ||
    [code, status, statusCode, type].flat().some(isErrorCode) ||
    error === true ||
    success === false;
  return isError ? ERROR : undefined;
}

const isErrorCode = (value: unknown): boolean => typeof value !== 'object' && ERROR_CODE.test(String(value));

/** A text, or an object with one. Numbers are measurements, such as the errors of a fit. */
function isMessage(value: unknown): boolean {
  return typeof value === 'string' || Object.values(value ?? {}).some((member) => typeof member === 'string');
}
