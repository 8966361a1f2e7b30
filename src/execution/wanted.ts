import { essenceOf, type FormatHint, isBase64 } from '../formats/format.js';
import { isSameType } from '../formats/media-types.js';
import { type InputDescription, isComplex, isDirectory } from '../process/description.js';
import { offeredFormats } from '../process/offers.js';

const NEVER_TEXT =
  /netcdf|hdf|grib|bufr|parquet|sqlite|geopackage|[/+-](g?zip|bzip2?|xz|tar|7z|zstd)\b|^(audio|video)\/(?!.*url)|^image\/(png|jpeg|jp2|gif|webp|(geo)?tiff)/;

/** What can be data for an input. */
export interface Wanted {
  /** Any answer may be the data, so a doubt is only a message. */
  anything: boolean;
  /** The media types that it takes, without parameters. */
  types: string[];
  /** Binary data may come in base64. */
  base64?: boolean;
  /** A folder, for which the list of a result's files stands for its zip. */
  isFolder?: boolean;
}

/** A `file` that does not say what it is. Its program may want a web page, an error report or the text of a URL. */
export function takesAnything({ type, mimeType }: Pick<InputDescription, 'type' | 'mimeType'>): boolean {
  return type === 'file' && !mimeType;
}

/** Whether data of this type cannot be text. Many types outside text/… can, such as application/x-fasta. */
export function isNeverText(mimeType: string): boolean {
  return NEVER_TEXT.test(essenceOf(mimeType));
}

export function wantedBy(input: InputDescription, hint: FormatHint): Wanted {
  const types = isComplex(input.type)
    ? offeredFormats(input).flatMap(({ mimeTypes, aliases = [] }) => [...mimeTypes, ...aliases])
    : [hint.mimeType ?? 'text/plain'];
  // A format with a signature shows by itself whether it is in base64.
  const base64 = isBase64(hint) || input.type !== 'file';
  return { anything: takesAnything(input), types: types.map(essenceOf), base64, isFolder: isDirectory(input) };
}

/** An input with a list of media types, as it is for a value that says which of them it has. */
export function asStated<Input extends Pick<InputDescription, 'mimeType' | 'mimeTypes'>>(
  input: Input,
  { mimeType }: FormatHint,
): Input {
  const listed = mimeType && input.mimeTypes?.find((each) => isSameType(each, mimeType));
  return listed ? { ...input, mimeType: listed } : input;
}
