import { type FileSet, type Format, spatialKindOf } from '../formats/format.js';
import { isSameType } from '../formats/media-types.js';
import { stac } from '../formats/modules/stac.js';
import { wms, wmsObject } from '../formats/modules/wms.js';
import { zipOfFiles } from '../formats/modules/zip.js';
import { formatByKeyword, formatNamed, withAlternatives } from '../formats/registry.js';
import { isComplex, isInput, isManyFiles, type Parameter } from './description.js';

/** A run asks for each parameter's format many times. */
const adapted = new WeakMap<Parameter, Format>();

/** The format that the program itself reads or writes. Only for complex data. */
export function ownFormat(parameter: Parameter): Format {
  const format = formatNamed(parameter.type) as Format;
  if (!format.program?.adapt) return format;
  if (!adapted.has(parameter)) adapted.set(parameter, { ...format, ...format.program.adapt(parameter) });
  return adapted.get(parameter) as Format;
}

/** Set if one value is several files to the program. */
export function fileSetOf({ type }: Parameter): FileSet | undefined {
  return formatNamed(type)?.program?.files;
}

/** The formats that a client may use for complex data, the default first. */
export function offeredFormats(parameter: Parameter): [Format, ...Format[]] {
  if (parameter.stac) return [isInput(parameter) ? ownFormat(parameter) : zipOfFiles, stac];
  if (!isInput(parameter) && isManyFiles(parameter)) return [zipOfFiles];
  const { mimeTypes } = parameter;
  if (mimeTypes && parameter.type === 'file') return mimeTypes.map((each) => listedFormat(parameter, each)) as [Format];
  const own = ownFormat(parameter);
  const data = withAlternatives(own, isInput(parameter) ? 'from' : 'to');
  const formats = [...(parameter.asRiesgos ? asRiesgos(own, data) : data), ...(offersMap(parameter) ? [wms] : [])];
  const preset = formatByKeyword(parameter.defaultFormat);
  // Under its bare title, a process has always given the data itself.
  const first = preset?.map && !parameter.asRiesgos ? [] : formats.filter(({ name }) => name === preset?.name);
  return [...new Set([...first, ...formats])] as [Format, ...Format[]];
}

/** Whether it is an output that can be a layer. A `csv` is a table, whatever its columns are. */
export function offersMap(parameter: Parameter): boolean {
  const format = isInput(parameter) || isManyFiles(parameter) ? undefined : formatNamed(parameter.type);
  return !!format && !!spatialKindOf(format) && !!(format.isRaster || format.program?.to);
}

/** RIESGOS has other features for earthquakes and ShakeMaps, and means layers by a ShakeMap as JSON. */
function asRiesgos(own: Format, formats: Format[]): Format[] {
  if (!own.read?.features) return formats;
  const layers = own.read.grid ? [wmsObject] : [];
  const isFree = (type: string): boolean => !layers.some(({ mimeTypes }) => mimeTypes.includes(type));
  const changed = formats.map((format): Format => {
    if (!format.write?.vector) return format;
    return { ...format, mimeTypes: format.mimeTypes.filter(isFree) as Format['mimeTypes'], asRiesgos: true };
  });
  return [...changed.slice(0, 1), ...layers, ...changed.slice(1)];
}

/** One of a list. A name that the list has for another, such as text/plain, is no synonym of this one. */
function listedFormat(parameter: Parameter, mimeType: string): Format {
  const format = ownFormat({ ...parameter, mimeType, path: undefined });
  const synonyms = format.mimeTypes.filter((name) => !parameter.mimeTypes?.some((listed) => isSameType(listed, name)));
  return { ...format, label: mimeType, mimeTypes: [mimeType, ...synonyms] };
}

/** The `defaultFormat` "xml" means whichever XML the type itself is. */
export function offersDefaultFormat(parameter: Parameter): boolean {
  const { defaultFormat, type } = parameter;
  if (defaultFormat === 'wms') return offersMap(parameter);
  if (defaultFormat === 'xml') return formatNamed(type)?.syntax === 'xml';
  return isComplex(type) && offeredFormats(parameter)[0].name === formatByKeyword(defaultFormat)?.name;
}

export function defaultsToBase64({ defaultFormat }: Parameter, { base64Keyword }: Format): boolean {
  return !!base64Keyword && defaultFormat === base64Keyword;
}

/** The XSD or DTD that a parameter's data must pass. */
export function schemaToValidate({ type, schema }: Parameter): string | undefined {
  const format = formatNamed(type);
  if (!schema || format?.syntax !== 'xml') return undefined;
  return !format.program?.schemaIsNamespace || /\.xsd$/i.test(schema) ? schema : undefined;
}
