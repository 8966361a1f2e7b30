import { serveTasks } from '../../subprocess/messages.js';
import { runScript } from './script.js';

serveTasks(runScript);
