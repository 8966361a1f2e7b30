import { XLINK } from '../wps/dialect.js';
import type { ExceptionStyle } from '../wps/exceptions.js';

export const VERSION = '2.0.0';
export const WPS = 'http://www.opengis.net/wps/2.0';
const OWS = 'http://www.opengis.net/ows/2.0';

export const NAMESPACES = { 'xmlns:wps': WPS, 'xmlns:ows': OWS, 'xmlns:xlink': XLINK };

export const EXCEPTIONS: ExceptionStyle = {
  version: VERSION,
  owsNamespace: OWS,
  wordings: {
    noSuchProcess: ['NoSuchProcess', 400],
    noSuchMode: ['NoSuchMode', 400],
    noSuchInput: ['NoSuchInput', 400],
    noSuchOutput: ['NoSuchOutput', 400],
    noSuchFormat: ['NoSuchFormat', 400],
    tooManyInputs: ['TooManyInputs', 400],
    tooManyOutputs: ['TooManyOutputs', 400],
    wrongInputData: ['WrongInputData', 400],
    dataNotAccessible: ['DataNotAccessible', 400],
    sizeExceeded: ['SizeExceeded', 400],
    noSuchJob: ['NoSuchJob', 400],
    resultNotReady: ['ResultNotReady', 400],
    storageFull: ['ServerBusy', 503],
    internal: ['InternalServerError', 500],
  },
};
