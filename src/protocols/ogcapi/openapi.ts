import { COLLECTION_PATHS } from './openapi-collection-paths.js';
import { DEPLOY_PATHS } from './openapi-deploy-paths.js';
import { DRAFT_PATHS } from './openapi-draft-paths.js';
import { TAGS } from './openapi-operation.js';
import { PATHS } from './openapi-paths.js';
import { SCHEMAS } from './openapi-schemas.js';
import type { ApiDefinition } from './openapi-types.js';

export { OPENAPI_TYPE } from './openapi-paths.js';

const ABOUT =
  'This server runs programs for you, through the standard OGC API - Processes. Each program is a process, and each run of one is a job. You post the inputs as JSON, and either wait for the results or fetch them later.';

const SECURITY_SCHEMES = {
  bearer: { type: 'http', scheme: 'bearer', description: 'Send the header "Authorization: Bearer TOKEN".' },
  basic: {
    type: 'http',
    scheme: 'basic',
    description: 'Give the token as the password of HTTP Basic, with any user name.',
  },
};

export function openApi(title: string, version: string, baseUrl: string, allowDeploy = false): ApiDefinition {
  const paths: ApiDefinition['paths'] = {};
  for (const [path, methods] of [PATHS, DRAFT_PATHS, COLLECTION_PATHS, allowDeploy ? DEPLOY_PATHS : {}].flatMap(
    Object.entries,
  ))
    paths[path] = { ...paths[path], ...methods };
  return {
    openapi: '3.0.3',
    info: { title, version, description: ABOUT },
    servers: [{ url: `${baseUrl}/ogcapi` }],
    security: [{}, { bearer: [] }, { basic: [] }],
    tags: TAGS.filter(({ name }) => allowDeploy || name !== 'Publishing'),
    paths,
    components: { schemas: SCHEMAS, securitySchemes: SECURITY_SCHEMES },
  };
}
