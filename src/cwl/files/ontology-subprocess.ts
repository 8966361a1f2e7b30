import { Readable } from 'node:stream';
import { StreamParser } from 'n3';
import { RdfXmlParser } from 'rdfxml-streaming-parser';
import { DataError, messageOf } from '../../common/errors.js';
import { decodeChunks } from '../../common/text.js';
import { receiveBlob, serveTasks } from '../../subprocess/messages.js';
import type { OntologyTask, Relations } from './ontologies.js';

const SUBCLASS = 'http://www.w3.org/2000/01/rdf-schema#subClassOf';
const EQUIVALENT = 'http://www.w3.org/2002/07/owl#equivalentClass';

type Triple = Record<'subject' | 'predicate' | 'object', { value: string; termType: string }>;

/** Reads RDF/XML or Turtle. */
serveTasks(async ({ blob: sent, base: baseIRI }: OntologyTask): Promise<Relations> => {
  const blob = receiveBlob(sent);
  const isXml = /^\ufeff?\s*<(\?xml|!|[\w:]+\s+xmlns)/.test(String(await blob.slice(0, 1024)));
  const parser = isXml ? new RdfXmlParser({ baseIRI, validateUri: false }) : new StreamParser({ baseIRI });
  const relations: Relations = [];
  try {
    for await (const triple of parser.import(
      Readable.from(decodeChunks(blob.chunks())),
    ) as unknown as AsyncIterable<Triple>) {
      const { subject, predicate, object } = triple;
      if (object.termType !== 'NamedNode') continue;
      if (predicate.value === SUBCLASS || predicate.value === EQUIVALENT) relations.push([subject.value, object.value]);
      if (predicate.value === EQUIVALENT) relations.push([object.value, subject.value]);
    }
  } catch (error) {
    throw new DataError(`it is not ${isXml ? 'RDF/XML' : 'Turtle'}: ${messageOf(error)}`);
  }
  return relations;
});
