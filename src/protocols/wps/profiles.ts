import type { ExecuteRequest, RequestedOutput } from '../../execution/request.js';
import { type Description, isComplex, isInput, type Parameter } from '../../process/description.js';
import { offeredFormats } from '../../process/offers.js';
import { composed } from '../../process/words.js';
import { type Exchange, findProcess } from '../http/exchange.js';
import type { ListedFormat } from './describe.js';
import type { ExecuteOperation } from './dialect.js';

/** An address of the service, and the default formats that hold there. */
export interface Profile {
  /** The capabilities name the first. */
  paths: [string, ...string[]];
  described(definition: Description): Description;
  requested(operation: ExecuteOperation, exchange: Exchange): ExecuteRequest;
}

export const STANDARD_PROFILE: Profile = {
  paths: ['/wps', '/wps/WebProcessingService'],
  described: (definition) => definition,
  requested: ({ request }) => request,
};

/** For the WPS plugins of QGIS, which always take the default format, and know only a few by their exact names. */
export const QGIS_PROFILE: Profile = {
  paths: ['/wps/qgis'],
  described: (definition) => ({
    ...definition,
    input: definition.input.map((input) => ({ ...input, preset: qgisFormat(input) })),
    output: definition.output.map((output) => ({ ...output, preset: qgisFormat(output) })),
  }),
  requested({ request, mode, presentation }, exchange) {
    const { output: outputs } = findProcess(exchange, request.processId);
    // Naming the outputs must not change how they are sent: see chooseReferences.
    const wantsLinks = mode !== 'sync' && !presentation.raw;
    const all = outputs.map(({ title, type }) => ({
      id: title,
      byReference: (wantsLinks && isComplex(type)) || undefined,
    }));
    const withDefault = (asked: RequestedOutput): RequestedOutput => {
      const output = outputs.find(({ title }) => title === composed(asked.id));
      return output && !asked.mimeType && !asked.schema ? { ...asked, ...qgisFormat(output) } : asked;
    };
    return { ...request, outputs: (request.outputs.length ? request.outputs : all).map(withDefault) };
  },
};

function qgisFormat(parameter: Parameter): ListedFormat | undefined {
  const offered = isComplex(parameter.type) ? offeredFormats(parameter) : [];
  const offers = (wanted: string): boolean => offered.some(({ name }) => name === wanted);
  if (!isInput(parameter) && offers('geotiff')) return { mimeType: 'image/tiff; subtype=geotiff' };
  if (!offers('shapefile')) return undefined;
  // One plugin offers the project's layers only if the default is GML or plain JSON. Both send GML.
  return isInput(parameter)
    ? { mimeType: 'text/xml', schema: offered.find(({ name }) => name === 'gml32')?.schema }
    : { mimeType: 'application/x-zipped-shp' };
}
