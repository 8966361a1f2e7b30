import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { readNewick } from '../../src/compare/consensus/newick.js';
import { fold } from '../../src/compare/consensus/tree.js';
import { dockwps, execute } from './cli.js';
import { argument, fileOutput, script, stdout } from './definitions.js';
import { Xml } from './xml.js';

export const set = (name, content = '', id = name) =>
  `<parameterset id="${id}" name="${name}">${content}</parameterset>`;
export const param = (name, value) => `<param name="${name}">${value}</param>`;

/** `files` gives each item's file by its id. */
export function packageXml(type, files, ...sets) {
  const items = Object.entries(files).map(([id, filename]) => `<item id="${id}" filename="${filename}"/>`);
  return `<package id="test"><dataset type="${type}">${items.join('')}</dataset>${sets.join('')}</package>`;
}

/** Methods on files that hold a number, which know nothing of proteins. */
export const TOY_METHODS = [
  script(
    'Gap',
    `a=$(cat $1) b=$(cat $2); sleep $3
     case $a.$b in 13.*|*.13) echo unlucky >&2; kill -SEGV $$;; 1.99) sleep 600;; esac
     gap=$((a > b ? a - b : b - a)); echo "gap $gap sum $((a + b))"; cat /proc/sys/kernel/random/uuid > trace`,
    {
      input: [argument('a', 'file'), argument('b', 'file'), argument('pause', 'double', { default: '0' })],
      output: [
        stdout('int', { title: 'Gap', pattern: 'gap (\\d+)' }),
        stdout('int', { title: 'Sum', pattern: 'sum (\\d+)' }),
        fileOutput('trace', 'file', 'trace'),
      ],
      method: { kind: 'comparison', accepts: 'number', measures: { Gap: 'distance', Sum: { consensus: false } } },
      exitValueHandler: 'errorIfNotZero',
      limits: { timeout: 2 },
    },
  ),
  script('Count', 'grep -q . $1 || { echo "it is empty" >&2; exit 1; }; echo $(($(wc -w < $1) * $2))', {
    input: [argument('text', 'file'), argument('times', 'int', { default: '1' })],
    output: [stdout('file')],
    method: { kind: 'transformation', accepts: 'text', produces: 'number' },
    exitValueHandler: 'errorIfNotZero',
  }),
  script('Join', 'cat "$@"', {
    input: [argument('all', 'file', { maxOccurs: 10 })],
    output: [stdout('file')],
    method: { kind: 'composition', accepts: 'number' },
  }),
];

export const TOY_FILES = Object.fromEntries(TOY_METHODS.map((method) => [`methods/${method.title}.json`, method]));

/** Runs a package in `cwd`, and checks its results against our XSD with Debian's xmllint. */
export async function runPackage(cwd, { command = 'compare', file = 'package.xml', out = 'out', args = [] } = {}) {
  const { code, stderr } = await dockwps([command, file, '--out', out, ...args], { cwd });
  expect(code, stderr).toBe(0);
  const read = (name) => readFileSync(join(cwd, out, name), 'utf8');
  expect(
    await execute('xmllint', ['--noout', '--schema', 'schemas/results.xsd', join(cwd, out, 'results.xml')]),
  ).toMatchObject({ code: 0 });
  return { xml: new Xml(read('results.xml')), read, stderr };
}

/** Each pair's measures as `{ 'a b': { Gap: '1' } }`. */
export function measuresOf(xml) {
  const value = (node, name) => node.attr(name).value();
  return Object.fromEntries(
    xml
      .nodes('results[@ref_id2]')
      .map((node) => [
        `${value(node, 'ref_id')} ${value(node, 'ref_id2')}`,
        Object.fromEntries(node.find('*/similarity').map((each) => [value(each, 'measure'), each.text()])),
      ]),
  );
}

/** A tree's groups of two or more leaves, each as its sorted labels, with its height. */
export function groupsOf(newick) {
  const [{ root, labels }] = readNewick(newick);
  const groups = fold(root, ({ item, children }, below) => ({
    names: item === undefined ? below.flatMap(({ names }) => names).sort() : [labels[item]],
    height: below.length ? below[0].height + (children[0].length ?? 0) : 0,
  }));
  return Object.fromEntries(
    [...groups.values()].filter(({ names }) => names.length > 1).map(({ names, height }) => [names.join(' '), height]),
  );
}
