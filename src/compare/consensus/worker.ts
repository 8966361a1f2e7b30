import { serveTasks } from '../../formats/workers/messages.js';
import { performConsensus } from './perform.js';

serveTasks(performConsensus);
