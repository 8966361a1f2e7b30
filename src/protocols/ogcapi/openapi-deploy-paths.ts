import { body, error, inPath, jsonRequest, operation } from './openapi-operation.js';
import { anyObject, ref } from './openapi-schemas.js';
import type { ApiBody, ApiDefinition } from './openapi-types.js';

const DEPLOYED = inPath('processID', 'greet', 'The id of a process that you have deployed.');
const FORBIDDEN = { 403: error("You may not deploy, or the process is the operator's or someone else's.") };
const REFUSED = {
  ...FORBIDDEN,
  400: error('The process is invalid, or asks for what a deployed process may not have.'),
  415: error('The body is neither JSON nor YAML.'),
};

function upload(greeting: string): ApiBody {
  const workflow = {
    id: 'greet',
    process: 'echo',
    inputs: { text: { $input: 'greeting', default: greeting } },
    outputs: { text: { $output: 'answer' } },
  };
  const description =
    'A dockwps definition, a workflow with an id, CWL, or an application package with a docker or CWL unit. It may also be sent as application/ogcapppkg+json, application/yaml or application/cwl. With CWL, the query ?w=ID picks a process of a $graph.';
  return jsonRequest(description, anyObject(), workflow);
}

/** Part 2, which a server has only with --allow-deploy. */
export const DEPLOY_PATHS: ApiDefinition['paths'] = {
  '/processes': {
    post: operation('Publishing', {
      operationId: 'deploy',
      summary: 'Deploy a process',
      description: 'The process gets the id that the body gives it.',
      requestBody: upload('Hello'),
      responses: {
        201: body('Its summary. The header Location has the URL of its description.', ref('process')),
        ...REFUSED,
        409: error('There is a process with this id already.'),
      },
    }),
  },
  '/processes/{processID}': {
    put: operation('Publishing', {
      operationId: 'replace',
      summary: 'Replace a process',
      description: 'Jobs that were accepted before still run the old version.',
      parameters: [DEPLOYED],
      requestBody: upload('Good morning'),
      responses: { 200: body('Its summary.', ref('process')), ...REFUSED },
    }),
    delete: operation('Publishing', {
      operationId: 'undeploy',
      summary: 'Remove a process',
      description: 'Only a process that was deployed can be removed.',
      parameters: [DEPLOYED],
      responses: { 204: { description: 'It is removed.' }, ...FORBIDDEN },
    }),
  },
  '/processes/{processID}/package': {
    get: operation('Publishing', {
      operationId: 'getPackage',
      summary: 'Get what was deployed',
      description: 'Gives the body that was last deployed, in its own media type.',
      parameters: [DEPLOYED],
      responses: { 200: body('The body.', {}, '*/*'), ...FORBIDDEN },
    }),
  },
};
