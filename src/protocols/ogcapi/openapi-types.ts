/** The parts of OpenAPI 3.0 that the API's definition uses. */

export interface ApiSchema {
  $ref?: string;
  description?: string;
  type?: string;
  format?: string;
  nullable?: boolean;
  enum?: string[];
  default?: string | number;
  minItems?: number;
  maxItems?: number;
  minimum?: number;
  maximum?: number;
  items?: ApiSchema;
  required?: string[];
  properties?: Record<string, ApiSchema>;
  additionalProperties?: ApiSchema | true;
  anyOf?: ApiSchema[];
}

export interface ApiParameter {
  name: string;
  in: 'path' | 'query' | 'header';
  description: string;
  schema: ApiSchema;
  required?: boolean;
  style?: string;
  explode?: boolean;
  example?: string | number | Record<string, string>;
}

export interface ApiBody {
  description: string;
  required?: boolean;
  content?: Record<string, { schema: ApiSchema; example?: object }>;
}

export interface ApiOperation {
  operationId: string;
  tags: [string];
  summary: string;
  description: string;
  parameters: ApiParameter[];
  requestBody?: ApiBody;
  responses: Record<string, ApiBody>;
}

export interface ApiDefinition {
  openapi: string;
  info: { title: string; version: string; description: string };
  servers: [{ url: string }];
  security: object[];
  tags: { name: string; description: string }[];
  paths: Record<string, Record<string, ApiOperation>>;
  components: {
    schemas: Record<string, ApiSchema>;
    securitySchemes: Record<string, { type: string; scheme: string; description: string }>;
  };
}
