import type { Fault } from '../../common/errors.js';
import { FAULTS } from '../../common/faults.js';
import { element, writeDocument } from '../../formats/xml-write.js';
import type { Exchange } from '../http/exchange.js';
import { sendBytes, XML_TYPE } from '../http/send.js';
import { Query } from '../query.js';
import { versionOf } from './read-request.js';

/** WMS has a code for a wrong value of these parameters, and none for other faults. */
const CODES: Record<string, string> = {
  REQUEST: 'OperationNotSupported',
  FORMAT: 'InvalidFormat',
  INFO_FORMAT: 'InvalidFormat',
  CRS: 'InvalidCRS',
  SRS: 'InvalidSRS',
  LAYER: 'LayerNotDefined',
  LAYERS: 'LayerNotDefined',
  QUERY_LAYERS: 'LayerNotDefined',
  STYLE: 'StyleNotDefined',
  STYLES: 'StyleNotDefined',
  ...Object.fromEntries(['I', 'J', 'X', 'Y'].map((key) => [key, 'InvalidPoint'])),
};

export function sendServiceException({ request, response }: Exchange, { code, message, locator = '' }: Fault): void {
  const version = versionOf(new Query(request.url), true);
  const isOld = version === '1.1.1';
  const report = element(
    'ServiceExceptionReport',
    { xmlns: isOld ? undefined : 'http://www.opengis.net/ogc', version },
    element('ServiceException', { code: code === 'invalidParameter' ? CODES[locator] : undefined }, message),
  );
  const type = isOld ? 'application/vnd.ogc.se_xml; charset=UTF-8' : XML_TYPE;
  sendBytes(response, FAULTS[code].status, type, writeDocument(report).join(''));
}
