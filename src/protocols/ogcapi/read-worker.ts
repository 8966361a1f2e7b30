import { serveTasks } from '../../formats/workers/messages.js';
import { readExecute } from './read-execute.js';

serveTasks(readExecute);
