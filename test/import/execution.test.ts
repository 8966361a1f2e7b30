import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { importImage } from '../support/images.js';
import { startOrigin } from '../support/origin.js';
import { v2 } from '../support/requests.js';
import { startServer } from '../support/server.js';
import { noSharedData, sharedPath } from '../support/shared-data.js';
import { unzipped, zipOf } from '../support/zip.js';
import { COPY, imported, input, operation, output, rasc, toolspec } from './sources.js';

const IMAGE = 'dockwps-test/imported';
const HOST_IMAGE = 'dockwps-test/imported-tools';

const SCRIPTS = {
  'bin/arithmatic.sh': '#!/bin/sh\necho noise >&2; echo $((${1#--x=} + ${2#--y=}))',
  'home/user/meshgen': `#!/bin/sh
    echo reading; echo careful >&2; echo done
    if [ "$2" = 9 ]; then echo '<mesh/>'; else echo "<mesh cells='$(($(grep -o '<point' "$3" | wc -l) + $2))'/>"; fi >"$4"`,
  'bin/show': '#!/bin/sh\nfor word; do printf "[%s]" "$word"; done',
  'bin/suffixer': '#!/bin/sh\necho "${1##*.}" >"$2.txt"',
};

const STRING = { Datatype: 'xsd:string' };
const LANGUAGES = '<Restriction multiple="true"><Value>de</Value><Value>en</Value><Value>fr</Value></Restriction>';
const KIT = toolspec(
  COPY,
  operation(
    'show',
    'show --lang=${lang} ${mask} ${opts} ',
    [
      input('lang', { ...STRING, Default: 'de,en', markup: LANGUAGES }),
      input('mask', { Required: false, markup: '<Default clireplacement="-1">http://null</Default>' }),
      input('opts', { ...STRING, Default: '-a -b' }),
      input('evaluationId', { ...STRING, Required: false }),
    ],
    [output('outputstream', { Extension: 'txt', OutFileName: 'shown.log' })],
  ),
  operation(
    'suffix',
    'suffixer ${scan} ${text}',
    [input('scan', { Default: 'http://lab.example/sample.tif' })],
    [output('text', { Extension: 'txt', AutoExtension: true })],
  ),
);

let server;
let origin;

const run = (process, inputs, out) => server.post(v2.raw(process, [...inputs, v2.output(out)]));

/** An output's published name and its content. */
async function published(process, inputs, out) {
  const { xml, text } = await server.post(v2.execute(process, [...inputs, v2.output(out, 'transmission="reference"')]));
  const href = xml.one('Reference/@href');
  expect(href, text).toBeDefined();
  return [href.split('/').at(-1), await (await fetch(href)).text()];
}

/** Programs of this machine, with the libraries that they load. */
function hostFiles(...programs) {
  const paths = programs.flatMap((path) => [path, ...(execFileSync('ldd', [path]).toString().match(/\/\S+/g) ?? [])]);
  return Object.fromEntries(paths.map((path) => [path.slice(1), readFileSync(path)]));
}

beforeAll(async () => {
  origin = await startOrigin({
    '/letter%201.md': 'Dear reader',
    '/page.png': 'pixels',
    '/geo.dtd': '<!ELEMENT geo (point+)><!ELEMENT point EMPTY>',
    '/mesh.dtd': '<!ELEMENT mesh EMPTY><!ATTLIST mesh cells CDATA #REQUIRED>',
    '/broken.dtd': '<!ELEMENT geo (',
    '/n.xsd': '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="n" type="int"/></schema>',
  });
  await importImage(IMAGE, { files: SCRIPTS, changes: ['ENTRYPOINT ["false"]'] });
  const sources = {
    kit: KIT,
    sum: 'arithmatic.sh --x=[in x:int] --y=[in y:int] > [out file z:int] 2>/dev/null',
    meshgen: `/home/user/meshgen
      --param [in param:int=0]   # more cells
      [in file geo:xml("${origin.url}/geo.dtd")]
      [out file mesh:xml("${origin.url}/mesh.dtd")]
      >[out file log:string] 2>&1`,
    broken: `cat [in file geo:xml("${origin.url}/broken.dtd")]`,
    edit: 'sed -i s/a/b/ [in_out file text:string]',
    streams: `sh -c 'rev; echo warned >&2' <[in file text:raw] >[out file out:raw] 2>[out file err:string]`,
    values: `show [in s:string] [in b:bool=yes] [in f:float=0.5] [in n:xml("${origin.url}/n.xsd")] >[out file out:string] 2>&1`,
    MeCab: rasc({ cmdLine: 'mecab', delimiterIn: '\\n', delimiterOut: 'EOS\\n' }, undefined, `${origin.url}/beans.dtd`),
  };
  const definitions = [];
  for (const [name, source] of Object.entries(sources)) {
    definitions.push(
      ...(await imported(source, { name, image: name === 'MeCab' ? 'dockwps/mecab' : IMAGE })).definitions,
    );
  }
  const edit = definitions.find(({ title }) => title === 'edit');
  if (!noSharedData) {
    await importImage(HOST_IMAGE, {
      only: [],
      files: hostFiles('/usr/bin/xsltproc', '/usr/bin/iconv', '/usr/bin/unzip'),
    });
    for (const name of ['xsltproc.xml', 'iconvconvert.xml', 'unzip.xml']) {
      definitions.push((await imported(readFileSync(sharedPath('toolspec', name)), { image: HOST_IMAGE })).definition);
    }
  }
  // Containers started ahead would only slow these single runs down.
  const lean = definitions.map((definition) => ({ pool: { prestart: 0 }, ...definition }));
  server = await startServer([...lean, { ...edit, title: 'editShared', pool: { mode: 'shared', size: 1 } }], {
    args: ['--allow-host', origin.host],
  });
});

describe('toolspecs', () => {
  test("the copy tool names its result after the input's URL", async () => {
    const letter = v2.reference('inputUrl', `${origin.url}/letter%201.md`);
    expect(await published('simpleCopy', [letter], 'output')).toEqual(['letter_1_output.txt', 'Dear reader']);
  });

  test('lists are joined, a missing file is replaced, and an unused input stays away', async () => {
    const absent = [v2.reference('mask', 'http://null'), v2.literal('evaluationId', 'x')];
    expect(await published('show', absent, 'outputstream')).toEqual(['shown.log', '[--lang=de,en][-1][-a][-b]']);
    const given = [
      v2.literal('lang', 'fr,en'),
      v2.literal('lang', 'de'),
      v2.literal('opts', 'p q'),
      v2.bytes('mask', 'm'),
    ];
    expect((await run('show', given, 'outputstream')).text).toMatch(/^\[--lang=fr,en,de]\[mask_\w+\.\w+]\[p]\[q]$/);
    expect((await run('show', [v2.literal('lang', 'de,xx')], 'outputstream')).exception.text).toContain('"xx"');
    expect((await run('show', [v2.literal('opts', 'p -q')], 'outputstream')).exception.text).toContain(
      'allowLeadingDash',
    );
  });

  test("an input keeps its URL's extension, and a tool may add its output's", async () => {
    expect((await run('suffix', [v2.reference('scan', `${origin.url}/page.png?v=1.2`)], 'text')).text).toBe('png\n');
    expect((await run('suffix', [v2.bytes('scan', 'pixels')], 'text')).text).toBe('tif\n');
  });
});

describe.skipIf(noSharedData)('published toolspecs, with the real programs', () => {
  test('xsltproc', async () => {
    const stylesheet = `<stylesheet version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform"><output method="text"/>
      <template match="/"><value-of select="sum(//n)"/></template></stylesheet>`;
    const inputs = [v2.bytes('stylesheet', stylesheet), v2.bytes('document', '<a><n>2</n><n>5</n></a>')];
    expect(await published('xsltproc', inputs, 'output')).toEqual(['output.xml', '7']);
  });

  test('iconv', async () => {
    const inputs = [v2.literal('fromcode', 'UTF-8'), v2.literal('tocode', 'UCS-2LE'), v2.bytes('input', 'Grüße')];
    const expected = Buffer.from('Grüße', 'utf16le');
    expect((await run('iconv', inputs, 'output')).bytes).toEqual(expected);
    expect((await server.post(v2.execute('iconv', inputs))).text).toContain(expected.toString('base64'));
  });

  test('unzip', async () => {
    const archive = await zipOf({ 'a.txt': 'one', 'deep/b.txt': 'two' });
    const { bytes } = await run('unzip', [v2.bytes('input', archive)], 'outputdir');
    expect(await unzipped(bytes)).toEqual({ 'a.txt': Buffer.from('one'), 'deep/b.txt': Buffer.from('two') });
  });
});

describe('annotated command lines', () => {
  test('two numbers in, one out', async () => {
    expect((await server.run('sum', { x: 40, y: 2 }, 'z')).text).toBe('42');
  });

  test('XML in and out, with both streams in the order written', async () => {
    const geo = `<?xml version="1.0"?>\n<!DOCTYPE geo SYSTEM "${origin.url}/own.dtd"><geo><point/><point/></geo>`;
    const { xml, text } = await server.post(v2.execute('meshgen', [v2.bytes('geo', geo)]));
    expect(xml.one('mesh/@cells'), text).toBe('2');
    expect(text).toContain('reading\ncareful\ndone\n');
    expect(origin.requests.map(({ url }) => url)).not.toContain('/own.dtd');
  });

  test('DTDs are enforced on inputs and outputs, whatever the document declares', async () => {
    const geo = '<!DOCTYPE geo [<!ELEMENT geo ANY><!ELEMENT line EMPTY>]>\n<geo>\n<line/></geo>';
    const refused = (await run('meshgen', [v2.bytes('geo', geo)], 'mesh')).exception;
    expect(refused.text).toMatch(/geo\.dtd: line 3: No declaration for element line/);
    const inputs = [v2.bytes('geo', '<geo><point/></geo>'), v2.literal('param', 9)];
    expect((await run('meshgen', inputs, 'mesh')).exception.text).toMatch(/mesh\.dtd: .*attribute cells/);
    expect((await run('broken', inputs.slice(0, 1), 'stdout')).exception.text).toContain('does not compile');
  });

  test('a file is changed in place, also in a shared container', async () => {
    expect((await server.run('edit', { text: 'cat' }, 'text')).text).toBe('cbt');
    expect((await server.run('editShared', { text: 'hat' }, 'text')).text).toBe('hbt');
    expect((await server.run('editShared', { text: 'mat' }, 'text')).text).toBe('mbt');
  });

  test('all three streams are redirected', async () => {
    expect((await run('streams', [v2.bytes('text', 'abc\n')], 'out')).text).toBe('cba\n');
    expect(await published('streams', [v2.bytes('text', '')], 'err')).toEqual(['err.txt', 'warned\n']);
  });

  test('values pass the wrapper untouched, and XML in an argument is validated', async () => {
    const text = `"; echo $(id) 'a' * \`b\``;
    const inputs = (n) => [v2.literal('s', text), v2.bytes('n', `<n>${n}</n>`)];
    expect((await published('values', inputs(1), 'out'))[1]).toBe(`[${text}][true][0.5][<n>1</n>]`);
    expect((await run('values', inputs('one'), 'out')).exception.text).toContain('does not follow the schema');
  });
});

test('every imported process can be described', async () => {
  for (const version of ['1.0.0', '2.0.0']) {
    const { xml, text } = await server.get(`service=WPS&version=${version}&request=DescribeProcess&identifier=ALL`);
    expect(xml.root, text).toMatch(/^Process(Descriptions|Offerings)$/);
    expect(text).toContain('>evaluationId<');
  }
  const { inputs } = await (await fetch(`${server.url}/ogcapi/processes/show`)).json();
  expect(inputs.lang).toMatchObject({ minOccurs: 0, maxOccurs: 3 });
});

test('MeCab answers up to each EOS, and the DOCTYPE is not fetched', async () => {
  const { text } = await server.run('MeCab', { text: ['すもももももももものうち', '犬'] }, 'result');
  expect(text.match(/^[^\t\n]+/gm).join(' ')).toBe('すもも も もも も もも の うち 犬');
  expect(origin.requests.map(({ url }) => url)).not.toContain('/beans.dtd');
});
