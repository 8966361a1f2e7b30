import { createCB } from 'xmlbuilder2';
import { escapeAttribute, escapeText } from '../../formats/xml-text.js';

/** Stands for streamed content while the document around it is written. No escaped text can hold it. */
const GAP = '\uffff';

export type Attributes = Record<string, string | number | boolean | undefined>;

/** Markup that is ready to stand in a document, and is never gathered into one string. */
export type Streamed = AsyncIterable<string | Buffer>;

export type Content = XmlElement | Streamed | string | undefined | false | readonly Content[];

export class XmlElement {
  constructor(
    readonly name: string,
    readonly attributes: Attributes,
    readonly content: Content,
  ) {}
}

export function element(name: string, attributes: Attributes, ...content: Content[]): XmlElement {
  return new XmlElement(name, attributes, content);
}

/** An element with no attributes. */
export function tag(name: string, ...content: Content[]): XmlElement {
  return new XmlElement(name, {}, content);
}

/** The document as text, cut where streamed content goes. No white space is added anywhere. */
export function writeDocument(root: XmlElement): (string | Streamed)[] {
  let text = '';
  const streams: Streamed[] = [];
  const builder = createCB({ data: (chunk: string) => (text += chunk), wellFormed: false });
  // xmlbuilder2 leaves anything that looks like an entity as it is, so we escape first and it adds nothing.
  const write = (content: Content): void => {
    if (!content) return;
    if (typeof content === 'string') builder.txt(escapeText(content));
    else if (content instanceof XmlElement) {
      builder.ele(content.name);
      for (const [name, value] of Object.entries(content.attributes)) {
        if (value !== undefined) builder.att(name, escapeAttribute(String(value)));
      }
      write(content.content);
      builder.up();
    } else if (Symbol.asyncIterator in content) {
      streams.push(content);
      builder.txt(GAP);
    } else for (const member of content) write(member);
  };
  builder.dec({ version: '1.0', encoding: 'UTF-8' });
  write(root);
  builder.end();
  return text.split(GAP).flatMap((part, index) => (streams[index] ? [part, streams[index]] : [part]));
}
