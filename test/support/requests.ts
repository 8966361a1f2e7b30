const XLINK = 'xmlns:xlink="http://www.w3.org/1999/xlink"';
export const WPS1 = `xmlns:wps="http://www.opengis.net/wps/1.0.0" xmlns:ows="http://www.opengis.net/ows/1.1" ${XLINK} service="WPS" version="1.0.0"`;
export const WPS2 = `xmlns:wps="http://www.opengis.net/wps/2.0" xmlns:ows="http://www.opengis.net/ows/2.0" ${XLINK} service="WPS" version="2.0.0"`;

export const escapeXml = (text) => String(text).replace(/[&<>"\r]/g, (character) => `&#${character.charCodeAt(0)};`);
const identifier = (id) => `<ows:Identifier>${id}</ows:Identifier>`;

export const v1 = {
  input: (id, content) => `<wps:Input>${identifier(id)}${content}</wps:Input>`,
  literal: (id, text, attributes = '') =>
    v1.input(id, `<wps:Data><wps:LiteralData ${attributes}>${escapeXml(text)}</wps:LiteralData></wps:Data>`),
  complex: (id, markup, attributes = '') =>
    v1.input(id, `<wps:Data><wps:ComplexData ${attributes}>${markup}</wps:ComplexData></wps:Data>`),
  reference: (id, href, attributes = '', content = '') =>
    v1.input(id, `<wps:Reference xlink:href="${escapeXml(href)}" ${attributes}>${content}</wps:Reference>`),
  output: (id, attributes = '') => `<wps:Output ${attributes}>${identifier(id)}</wps:Output>`,
  raw: (id, attributes = '') =>
    `<wps:ResponseForm><wps:RawDataOutput ${attributes}>${identifier(id)}</wps:RawDataOutput></wps:ResponseForm>`,
  document: (attributes, ...outputs) =>
    `<wps:ResponseForm><wps:ResponseDocument ${attributes}>${outputs.join('')}</wps:ResponseDocument></wps:ResponseForm>`,
  execute: (id, inputs = [], form = '') =>
    `<wps:Execute ${WPS1}>${identifier(id)}<wps:DataInputs>${inputs.join('')}</wps:DataInputs>${form}</wps:Execute>`,
};

export const v2 = {
  data: (id, markup, attributes = '') =>
    `<wps:Input id="${id}"><wps:Data ${attributes}>${markup}</wps:Data></wps:Input>`,
  literal: (id, text) => v2.data(id, `<wps:LiteralValue>${escapeXml(text)}</wps:LiteralValue>`),
  bytes: (id, bytes, attributes = '') =>
    v2.data(id, Buffer.from(bytes).toString('base64'), `encoding="base64" ${attributes}`),
  reference: (id, href, attributes = '', content = '') =>
    `<wps:Input id="${id}"><wps:Reference xlink:href="${escapeXml(href)}" ${attributes}>${content}</wps:Reference></wps:Input>`,
  output: (id, attributes = '') => `<wps:Output id="${id}" ${attributes}/>`,
  execute: (id, parts = [], { mode = 'sync', response = 'document' } = {}) =>
    `<wps:Execute ${WPS2} mode="${mode}" response="${response}">${identifier(id)}${parts.join('')}</wps:Execute>`,
  raw: (id, parts = []) => v2.execute(id, parts, { response: 'raw' }),
  async: (id, parts = []) => v2.execute(id, parts, { mode: 'async' }),
};

export const jobRequest = (name, jobId) => `<wps:${name} ${WPS2}><wps:JobID>${jobId}</wps:JobID></wps:${name}>`;
