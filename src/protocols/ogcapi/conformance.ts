import type { Exchange } from '../http/exchange.js';
import { mayListJobs } from './jobs.js';
import { sendJson } from './wire.js';

const SPEC = 'www.opengis.net/spec/ogcapi-processes-';
const PART_1 = ['core', 'ogc-process-description', 'json', 'oas30', 'callback', 'dismiss'];
const PART_3 = ['nested-processes', 'remote-core-processes', 'collection-input', 'remote-collections'];
/** Part 4's class is not whole: it wants version 2.0's status for every job, and a definition however large. */
const DRAFTS = [...PART_3.map((name) => `3/0.0/conf/${name}`), '5/1.0/conf/provenance'];
const WITH_DEPLOYMENT = [
  ...['deploy-replace-undeploy', 'ogcapppkg', 'cwl', 'docker'].map((name) => `2/1.0/conf/${name}`),
  '3/0.0/conf/deployable-workflows',
];

const FEATURES = ['core', 'geojson', 'oas30'].map(
  (name) => `http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/${name}`,
);

/** The Best Practice for Earth Observation Application Packages. */
const EO_PLATFORM = ['plt', 'plt-stage-in', 'plt-stage-out'].map(
  (name) => `http://www.opengis.net/spec/eoap-bp/1.0/conf/${name}`,
);

/** The drafts are moving from http to https, so their classes are listed in both forms. */
export function conformance(exchange: Exchange): void {
  const standard = mayListJobs(exchange) ? [...PART_1, 'job-list'] : PART_1;
  const drafts = exchange.services.settings.allowDeploy ? [...WITH_DEPLOYMENT, ...DRAFTS] : DRAFTS;
  const conformsTo = [
    ...standard.map((name) => `http://${SPEC}1/1.0/conf/${name}`),
    ...FEATURES,
    ...(exchange.services.settings.allowDeploy ? EO_PLATFORM : []),
    ...drafts.flatMap((name) => [`http://${SPEC}${name}`, `https://${SPEC}${name}`]),
  ];
  sendJson(exchange.response, { conformsTo });
}
