import type { ExecuteRequest } from '../../execution/request.js';
import type { Tree } from '../../formats/xml-tree.js';
import type { Content, XmlElement } from '../../formats/xml-write.js';
import type { Presentation } from '../../jobs/job.js';
import type { Description } from '../../process/description.js';
import type { Exchange } from '../http/exchange.js';
import type { Query } from '../query.js';
import type { ExceptionStyle } from './exceptions.js';

export const LANGUAGE = 'en-US';
export const XLINK = 'http://www.w3.org/1999/xlink';

/** A process under the identifier by which the client knows it. OWSLib looks for no other in the answer. */
export interface Offering {
  id: string;
  definition: Description;
}

export interface ExecuteOperation {
  name: 'Execute';
  request: ExecuteRequest;
  presentation: Presentation;
  mode: 'sync' | 'async' | 'auto';
}

export interface JobOperation {
  name: 'GetStatus' | 'GetResult' | 'Dismiss';
  jobId: string;
}

export type Operation =
  { name: 'GetCapabilities' } | { name: 'DescribeProcess'; identifiers: string[] } | ExecuteOperation | JobOperation;

/** What differs between the versions of WPS. */
export interface Dialect {
  version: string;
  namespace: string;
  operations: Operation['name'][];
  exceptions: ExceptionStyle;
  readExecute(root: Tree): ExecuteOperation;
  readExecuteQuery?(query: Query): ExecuteOperation;
  /** `service` is the sections that both versions start with. */
  capabilities(service: Content, processes: Offering[]): XmlElement;
  describe(processes: Offering[], exchange: Exchange): XmlElement;
  execute(operation: ExecuteOperation, exchange: Exchange): Promise<void>;
  actOnJob?(operation: JobOperation, exchange: Exchange): Promise<void>;
}
