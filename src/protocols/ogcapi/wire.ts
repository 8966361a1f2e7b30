import type { ServerResponse } from 'node:http';
import type { Fault } from '../../common/errors.js';
import { FAULTS, type FaultCode } from '../../common/faults.js';
import { collectionId, type LayerId } from '../../maps/urls.js';
import type { Exchange } from '../http/exchange.js';
import { sendBytes } from '../http/send.js';

export const JSON_TYPE = 'application/json';
export const OGC_REL = 'http://www.opengis.net/def/rel/ogc/1.0/';
export const SLD_TYPE = 'application/vnd.ogc.sld+xml';
export const PROV_TYPE = 'application/provenance+json';
const OGC_EXCEPTION = '://www.opengis.net/def/exceptions/ogcapi-processes-';

const OGC_TYPES: Partial<Record<FaultCode, string>> = {
  noSuchProcess: '1/1.0/no-such-process',
  noSuchJob: '1/1.0/no-such-job',
  resultNotReady: '1/1.0/result-not-ready',
  noSuchResult: '1/1.0/no-such-output',
  resultNotAvailable: '1/1.0/result-not-available',
  invalidQuery: '1/1.0/invalid-query-parameter-value',
  duplicatedProcess: '2/1.0/duplicated-process',
  noSuchWorkflow: '2/1.0/workflow-not-found',
  immutableProcess: '2/1.0/immutable-process',
  unsupportedMediaType: '2/1.0/unsupported-media-type',
  unsupportedJobType: '4/1.0/unsupported-media-type',
  unsupportedSchema: '4/1.0/unsupported-schema',
  locked: '4/1.0/locked',
  noProvenance: '5/1.0/prov-missing',
  noSuchProvenanceFormat: '5/1.0/prov-unsupported-format',
};

export interface Link {
  href: string;
  rel: string;
  type?: string;
  title?: string;
  templated?: true;
}

export function link(baseUrl: string, path: string, rel: string, title?: string, type = JSON_TYPE): Link {
  return { href: `${baseUrl}/ogcapi${path}`, rel, type, title };
}

export function collectionPath(layer: LayerId): string {
  return `/collections/${encodeURIComponent(collectionId(layer))}`;
}

export function sendJson(response: ServerResponse, body: unknown, status = 200, type = JSON_TYPE): void {
  sendBytes(response, status, type, JSON.stringify(body));
}

export function exceptionOf({ code, message: detail, locator }: Fault, messages: string[] = []): object {
  const standard = OGC_TYPES[code];
  const name = standard?.split('/').at(-1) ?? code.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
  // Part 5 was written after the drafts had moved to https.
  const scheme = standard?.startsWith('5/') ? 'https' : 'http';
  const type = standard ? scheme + OGC_EXCEPTION + standard : `urn:dockwps:exception:${name}`;
  return {
    type,
    title: name.replaceAll('-', ' '),
    status: FAULTS[code].status,
    detail,
    locator,
    ...(messages.length > 0 && { messages }),
  };
}

/** OGC's suite wants application/json here, not application/problem+json. */
export function sendException({ response, messages }: Exchange, fault: Fault): void {
  sendJson(response, exceptionOf(fault, messages), FAULTS[fault.code].status);
}
