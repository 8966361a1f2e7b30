import type { Fault, FaultCode } from '../../common/errors.js';
import { element, tag, type XmlElement } from '../../formats/xml-write.js';

type Wording = [exceptionCode: string, httpStatus: number];

export interface ExceptionStyle {
  version: string;
  owsNamespace: string;
  wordings: Partial<Record<FaultCode, Wording>>;
  /** For the faults whose locator names a parameter of the request, not its value. */
  locators?: Partial<Record<FaultCode, string>>;
}

const COMMON: Partial<Record<FaultCode, Wording>> = {
  missingParameter: ['MissingParameterValue', 400],
  invalidParameter: ['InvalidParameterValue', 400],
  operationNotSupported: ['OperationNotSupported', 501],
  versionNotSupported: ['VersionNegotiationFailed', 400],
  unauthorized: ['NoApplicableCode', 401],
  forbidden: ['NoApplicableCode', 403],
  tooManyRequests: ['ServerBusy', 429],
  serverBusy: ['ServerBusy', 503],
  engineUnavailable: ['NoApplicableCode', 503],
};

function wordingOf({ code }: Fault, style: ExceptionStyle): Wording {
  return style.wordings[code] ?? COMMON[code] ?? ['NoApplicableCode', 500];
}

export function httpStatusOf(fault: Fault, style: ExceptionStyle): number {
  return wordingOf(fault, style)[1];
}

/** Clients keep only the first text of the first exception, so there is one of each. */
export function exceptionReport(fault: Fault, style: ExceptionStyle): XmlElement {
  const [exceptionCode] = wordingOf(fault, style);
  const locator = style.locators?.[fault.code] ?? fault.locator?.slice(0, 500);
  return element(
    'ows:ExceptionReport',
    { 'xmlns:ows': style.owsNamespace, version: style.version },
    element(
      'ows:Exception',
      { exceptionCode, locator: exceptionCode === 'NoApplicableCode' ? undefined : locator },
      tag('ows:ExceptionText', fault.message),
    ),
  );
}
