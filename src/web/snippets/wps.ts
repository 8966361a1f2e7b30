import { toBase64 } from '../api/base64.js';
import { isComplex, type Process } from '../api/types.js';
import { type Draft, type Entry, filledEntries } from '../form/draft.js';
import { wireBox } from '../form/execution.js';
import { attributes, escapeXml, fitsInXml } from './xml-text.js';

function valueElement(entry: Entry): string {
  if (entry.kind === 'link')
    return `<wps:Reference${attributes({ 'xlink:href': entry.href.trim(), mimeType: entry.mediaType })}/>`;
  if (entry.kind === 'box') {
    const { bbox, crs } = wireBox(entry);
    return `<wps:Data>
      <ows:BoundingBox${attributes({ crs })}>
        <ows:LowerCorner>${bbox.slice(0, 2).join(' ')}</ows:LowerCorner>
        <ows:UpperCorner>${bbox.slice(2).join(' ')}</ows:UpperCorner>
      </ows:BoundingBox>
    </wps:Data>`;
  }
  const isPlain = entry.kind === 'text' && fitsInXml(entry.text);
  const content = entry.kind === 'file' ? entry.base64 : isPlain ? escapeXml(entry.text) : toBase64(entry.text);
  const hints = attributes({ mimeType: entry.mediaType, encoding: isPlain ? undefined : 'base64' });
  return `<wps:Data${hints}>${content}</wps:Data>`;
}

export function wpsSnippet(process: Process, draft: Draft): string {
  const inputs = Object.keys(process.inputs).flatMap((id) =>
    filledEntries(draft, id).map(
      (entry) => `  <wps:Input${attributes({ id })}>\n    ${valueElement(entry)}\n  </wps:Input>\n`,
    ),
  );
  const outputs = Object.entries(process.outputs).map(([id, parameter]) => {
    const { mediaType: mimeType, schema } = draft.formats[id] ?? {};
    const transmission = isComplex(parameter) ? 'reference' : 'value';
    return `  <wps:Output${attributes({ id, transmission, mimeType, schema })}/>\n`;
  });
  return `<wps:Execute service="WPS" version="2.0.0" mode="sync" response="document"
    xmlns:wps="http://www.opengis.net/wps/2.0"
    xmlns:ows="http://www.opengis.net/ows/2.0"
    xmlns:xlink="http://www.w3.org/1999/xlink">
  <ows:Identifier>${escapeXml(process.id)}</ows:Identifier>
${inputs.join('')}${outputs.join('')}</wps:Execute>
`;
}
