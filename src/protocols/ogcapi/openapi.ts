import { PATHS, TAGS } from './openapi-paths.js';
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

export function openApi(title: string, version: string, baseUrl: string): ApiDefinition {
  return {
    openapi: '3.0.3',
    info: { title, version, description: ABOUT },
    servers: [{ url: `${baseUrl}/ogcapi` }],
    security: [{}, { bearer: [] }, { basic: [] }],
    tags: [...TAGS],
    paths: PATHS,
    components: { schemas: SCHEMAS, securitySchemes: SECURITY_SCHEMES },
  };
}
