import { worksAsAnEngine } from '../../support/engine-suite.js';

worksAsAnEngine('podman');
