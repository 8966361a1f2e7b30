import { importDefinitions } from '../../src/import/import.js';

const elements = (keys) =>
  Object.entries(keys)
    .map(([name, text]) => (name === 'markup' ? text : `<${name}>${text}</${name}>`))
    .join('');

export const input = (name, keys = {}) =>
  `<input name="${name}">${elements({ Datatype: 'xsd:anyURI', ...keys })}</input>`;
export const output = (name, keys = {}) =>
  `<output name="${name}">${elements({ Datatype: 'xsd:anyURI', ...keys })}</output>`;

export const operation = (name, command, inputs, outputs) =>
  `<operation name="${name}"><command>${command}</command>
  <inputs>${inputs.join('')}</inputs><outputs>${outputs.join('')}</outputs></operation>`;

export const toolspec = (...operations) => `<?xml version="1.0"?>
<toolspec model="0.1"><id>kit</id><name>Kit</name><version>2.1</version>
<services><service name="Files"><operations>${operations.join('\n')}</operations></service></services>
<deployments><deployment id="lab"><host>lab.example</host><ports><port type="http">8081</port></ports>
<manager><user>keeper</user><password>hunter2</password></manager>
<dataexchange><accessurl>https://keeper:hunter2@lab.example/out/</accessurl></dataexchange>
</deployment></deployments></toolspec>`;

export const COPY = operation(
  'simpleCopy',
  '/bin/cp ${input} ${output}',
  [input('inputUrl', { Required: true, CliMapping: 'input', Default: 'http://lab.example/test.txt' })],
  [output('output', { Required: false, CliMapping: 'output', PrefixFromInput: 'input', Extension: 'txt' })],
);

export const rasc = (properties, mechanism = 'StdIOCommandService', doctype = 'http://127.0.0.1/unused.dtd') => {
  const lines = Object.entries(properties).map(([name, value]) =>
    /^</.test(String(value))
      ? `<property name="${name}">${value}</property>`
      : `<property name="${name}" value="${value}"/>`,
  );
  return `<?xml version="1.0"?><!DOCTYPE beans PUBLIC "-//SPRING//DTD BEAN//EN" "${doctype}">
<beans><bean id="target"><property name="service"><bean class="jp.go.nict.wisdom.wrapper.${mechanism}">
${lines.join('\n')}</bean></property></bean></beans>`;
};

export async function imported(source, { name = 'tool', image = 'an/image' } = {}) {
  const result = await importDefinitions(Buffer.from(source), name, image);
  const definitions = result.files.map(({ text }) => JSON.parse(text));
  return { ...result, definitions, definition: definitions[0], notes: result.notes.join('\n') };
}
