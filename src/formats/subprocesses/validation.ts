import { serveTasks } from '../../subprocess/messages.js';
import { validateDocument } from '../validate-document.js';

serveTasks(validateDocument);
