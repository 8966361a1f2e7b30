import { type Attributes, type Content, element, tag, type XmlElement } from '../../formats/xml-write.js';
import type { Description } from '../../process/description.js';
import { namespaceOf, xmlName } from './names.js';
import { schemaOf } from './schema.js';

const WSDL = 'http://schemas.xmlsoap.org/wsdl/';

/** WSDL 1.1 with one wrapped document/literal operation, named after the process. */
export function wsdlOf(definition: Description, baseUrl: string): XmlElement {
  const name = xmlName(definition.title);
  const namespace = namespaceOf(definition);
  const about = [definition.label, definition.abstract].filter(Boolean).join('\n');
  const documentation = about && tag('wsdl:documentation', about);
  const literal = element('soap:body', { use: 'literal' });
  const wsdl = (kind: string, attributes: Attributes, ...content: Content[]): XmlElement =>
    element(`wsdl:${kind}`, attributes, content);
  const message = (suffix: string, root: string): XmlElement =>
    wsdl('message', { name: name + suffix }, wsdl('part', { name: 'parameters', element: `tns:${root}` }));
  const messages = [
    wsdl('input', { message: `tns:${name}Request` }),
    wsdl('output', { message: `tns:${name}Response` }),
  ];
  const bodies = [wsdl('input', {}, literal), wsdl('output', {}, literal)];
  const address = element('soap:address', { location: `${baseUrl}/soap/${encodeURIComponent(definition.title)}` });
  return wsdl(
    'definitions',
    { 'xmlns:wsdl': WSDL, 'xmlns:soap': `${WSDL}soap/`, 'xmlns:tns': namespace, name, targetNamespace: namespace },
    documentation,
    wsdl('types', {}, schemaOf(definition)),
    message('Request', name),
    message('Response', `${name}Response`),
    wsdl('portType', { name: `${name}PortType` }, wsdl('operation', { name }, documentation, messages)),
    wsdl(
      'binding',
      { name: `${name}Binding`, type: `tns:${name}PortType` },
      element('soap:binding', { style: 'document', transport: 'http://schemas.xmlsoap.org/soap/http' }),
      wsdl('operation', { name }, element('soap:operation', { soapAction: namespace }), bodies),
    ),
    wsdl(
      'service',
      { name: `${name}Service` },
      wsdl('port', { name: `${name}Port`, binding: `tns:${name}Binding` }, address),
    ),
  );
}
