/** XML has no way to write most control characters, so a text with one travels as base64. */
export const fitsInXml = (text: string): boolean => !/[^\t\n\r\x20-\ufffd]/.test(text);

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '\r': '&#13;' };

export const escapeXml = (text: string): string => text.replace(/[&<>\r]/g, (mark) => ENTITIES[mark] as string);

export function attributes(values: Record<string, string | undefined>): string {
  return Object.entries(values)
    .map(([name, value]) => (value === undefined ? '' : ` ${name}="${escapeXml(value).replaceAll('"', '&quot;')}"`))
    .join('');
}
