import type { Scratch } from '../../blob/scratch.js';
import { DataError, quote, ServiceError } from '../../common/errors.js';
import type { Limits } from '../../common/limits.js';
import { type Chunks, markedEncoding } from '../../common/text.js';
import { decodeDocument } from '../../formats/xml-text.js';
import type { Tree } from '../../formats/xml-tree.js';
import { invalid, unreadable } from '../errors.js';
import { missing, type Query } from '../query.js';
import { readXml } from '../xml/read.js';
import { type Dialect, LANGUAGE, type Operation } from './dialect.js';

const OGC_NAMESPACE = /^http:\/\/www\.opengis\.net\/(wps|ows)\//;
const DATA_ELEMENTS = ['Data', 'ComplexData', 'LiteralData', 'LiteralValue', 'Body'];
const ENVELOPE_IN_DATA = /^(LiteralValue|LiteralData|ComplexData|(WGS84)?BoundingBox(Data)?)$/;
const ELEMENTS_PER_VALUE = 10;

/** Reads one request. `dialect` is the best guess so far, so that even a refusal is in the right version. */
export class RequestParser {
  dialect: Dialect;

  constructor(
    private readonly dialects: [Dialect, ...Dialect[]],
    private readonly query: Query,
  ) {
    this.dialect = this.withVersion(query.get('version')) ?? dialects[0];
  }

  fromQuery(): Operation {
    const { query } = this;
    checkService(query.require('service'));
    const asked = query.require('request');
    const version = query.get('version');
    if (/^GetCapabilities$/i.test(asked)) this.negotiate(query.list('AcceptVersions'), version);
    const name = this.operationNamed((known) => known.toLowerCase() === asked.toLowerCase(), asked);
    if (name !== 'GetCapabilities') this.checkVersion(version ?? missing('version'));
    checkLanguage(query.get('language'));

    if (name === 'GetCapabilities') return { name };
    if (name === 'DescribeProcess') return describeProcess(query.list('identifier'));
    if (name !== 'Execute') return { name, jobId: query.require('JobID') };
    if (this.dialect.readExecuteQuery) return this.dialect.readExecuteQuery(query);
    throw new ServiceError('operationNotSupported', `WPS ${this.dialect.version} takes Execute by POST only.`, name);
  }

  async fromBody(body: Chunks, charset: string | undefined, scratch: Scratch, limits: Limits): Promise<Operation> {
    const texts = decodeDocument(body, (head) => markedEncoding(head, charset));
    const root = await readXml(texts, {
      scratch,
      maxDepth: limits.maxDepth,
      maxElements: limits.maxValues * ELEMENTS_PER_VALUE + 100,
      onRoot: (root) => this.useNamespace(root),
      holdsData: ({ name }) => DATA_ELEMENTS.includes(name),
      isEnvelope: ({ name }, { local, uri }) =>
        name === 'Data' &&
        ENVELOPE_IN_DATA.test(local) &&
        (OGC_NAMESPACE.test(uri) || (!uri && local !== 'BoundingBox')),
    }).catch((error) => unreadable(error, 'request'));
    checkService(root.attribute('service') ?? 'WPS');
    const name = this.operationNamed((known) => known === root.name, root.name);
    const version = root.attribute('version');
    const accepted = root.find('AcceptVersions')?.children.map(({ text }) => text);
    if (name === 'GetCapabilities') this.negotiate(accepted ?? [], version);
    else if (version) this.checkVersion(version);
    checkLanguage(root.attribute('language'));

    if (name === 'GetCapabilities') return { name };
    if (name === 'DescribeProcess') return describeProcess(root.all('Identifier').map(({ text }) => text));
    return name === 'Execute'
      ? this.dialect.readExecute(root)
      : { name, jobId: root.textOf('JobID') ?? missing('JobID') };
  }

  private useNamespace(root: Tree): void {
    const dialect = this.dialects.find(({ namespace }) => root.namespace.startsWith(namespace));
    // Some clients put GetCapabilities into the OWS namespace.
    if (!dialect && root.namespace && !OGC_NAMESPACE.test(root.namespace)) {
      throw new DataError(
        `its root ${quote(root.name)} is in the namespace ${quote(root.namespace)}, which is not WPS`,
      );
    }
    this.dialect = dialect ?? this.withVersion(root.attribute('version')) ?? this.dialect;
  }

  private withVersion(version: string | undefined): Dialect | undefined {
    return this.dialects.find((dialect) => dialect.version === version || dialect.version === `${version}.0`);
  }

  /** Every client sends `version` where the standard wants AcceptVersions. */
  private negotiate(accepted: string[], version: string | undefined): void {
    const wanted = accepted.length ? accepted : version ? [version] : [this.dialect.version];
    const dialect = wanted.map((candidate) => this.withVersion(candidate)).find(Boolean);
    if (!dialect) {
      throw new ServiceError('versionNotSupported', `${this.offer()}, and none of ${quote(wanted.join(', '))}.`);
    }
    this.dialect = dialect;
  }

  private checkVersion(version: string): void {
    const dialect = this.withVersion(version);
    if (dialect === this.dialect) return;
    const message = dialect
      ? `The request says version ${version}, but is in the namespace of WPS ${this.dialect.version}.`
      : `${this.offer()}, not ${quote(version)}.`;
    throw invalid('version', message);
  }

  private offer(): string {
    return `This server speaks WPS ${this.dialects.map(({ version }) => version).join(' and ')}`;
  }

  private operationNamed(matches: (known: string) => boolean, asked: string): Operation['name'] {
    const { operations, version } = this.dialect;
    const name = operations.find(matches);
    if (name) return name;
    const message = `WPS ${version} has no operation ${quote(asked)}. It has ${operations.join(', ')}.`;
    throw new ServiceError('operationNotSupported', message, asked);
  }
}

function describeProcess(identifiers: string[]): Operation {
  return identifiers.some(Boolean) ? { name: 'DescribeProcess', identifiers } : missing('identifier');
}

function checkService(service: string): void {
  if (service.toUpperCase() === 'WPS') return;
  throw invalid('service', `The service is "WPS", not ${quote(service)}.`);
}

function checkLanguage(language: string | undefined): void {
  if (!language || /^en([-_g]|$)/i.test(language)) return;
  throw invalid('language', `The only language is ${LANGUAGE}, not ${quote(language)}.`);
}
