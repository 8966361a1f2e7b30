import { toBase64 } from '../api/base64.js';
import { type Format, isComplex, type Parameter, type Process } from '../api/types.js';
import { listedTypes } from '../files/upload.js';
import { type Draft, type Entry, filledEntries } from '../form/draft.js';
import { wireBox } from '../form/execution.js';
import { fitsInXml } from './xml-text.js';

/** A JSON string is also a Python one. */
const quoted = (text: string): string => JSON.stringify(text);

function inputValue(entry: Entry, parameter: Parameter): string {
  if (entry.kind === 'box') {
    const { bbox, crs } = wireBox(entry);
    return `BoundingBoxDataInput([${bbox.join(', ')}], crs=${quoted(crs)})`;
  }
  const type = entry.mediaType && listedTypes(parameter).length ? `, mimeType=${quoted(entry.mediaType)}` : '';
  const encoded = (expression: string): string => `ComplexDataInput(${expression}${type}, encoding="base64")`;
  if (entry.kind === 'link') return `ComplexDataInput(${quoted(entry.href.trim())}${type})`;
  if (entry.kind === 'file') {
    return encoded(entry.name ? `b64encode(Path(${quoted(entry.name)}).read_bytes()).decode()` : quoted(entry.base64));
  }
  // OWSLib takes data that starts like a URL for a reference.
  const looksLikeUrl = isComplex(parameter) && /^\s*[\w+.-]+:/.test(entry.text);
  if (looksLikeUrl || !fitsInXml(entry.text)) return encoded(quoted(toBase64(entry.text)));
  return isComplex(parameter) ? `ComplexDataInput(${quoted(entry.text)}${type})` : quoted(entry.text);
}

/** OWSLib cannot name an output's schema, so a GML version goes into the media type. */
function mediaTypeOf({ mediaType, schema = '' }: Format): string {
  const version = /\/gml\/(2|3\.\d)/.exec(schema)?.[1];
  return version ? `application/gml+xml; version=${version}` : mediaType;
}

export function owslibSnippet(url: string, process: Process, draft: Draft, hasToken: boolean): string {
  const inputs = Object.entries(process.inputs)
    .flatMap(([id, parameter]) => filledEntries(draft, id).map((entry) => [id, inputValue(entry, parameter)] as const))
    .map(([id, value]) => `    (${quoted(id)}, ${value}),\n`)
    .join('');
  const outputs = Object.entries(process.outputs).map(([id, parameter]) => {
    const format = draft.formats[id];
    const choice = `${isComplex(parameter) ? 'True' : 'False'}, ${format ? quoted(mediaTypeOf(format)) : 'None'}`;
    return `    (${quoted(id)}, ${choice}),\n`;
  });
  const classes = ['BoundingBoxDataInput', 'ComplexDataInput'].filter((name) => inputs.includes(`${name}(`));
  const fileImports = inputs.includes('b64encode(') ? 'from base64 import b64encode\nfrom pathlib import Path\n\n' : '';
  const login = hasToken ? ', username="token", password=os.environ["DOCKWPS_TOKEN"]' : '';
  return `${hasToken ? 'import os\n' : ''}${fileImports}from owslib.wps import ${[...classes, 'WebProcessingService', 'monitorExecution'].join(', ')}

inputs = [
${inputs}]
outputs = [
${outputs.join('')}]

wps = WebProcessingService(${quoted(url)}, skip_caps=True${login})
execution = wps.execute(${quoted(process.id)}, inputs, output=outputs)
monitorExecution(execution, sleepSecs=0.5)
if not execution.isSucceeded():
    raise SystemExit("\\n".join(error.text for error in execution.errors))
for output in execution.processOutputs:
    print(output.identifier, *([output.reference] if output.reference else output.data))
`;
}
