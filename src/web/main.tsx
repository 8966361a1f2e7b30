import { render } from 'preact';
import { App } from './app.js';
import './styles/base.css';
import './styles/pages.css';
import './styles/form.css';
import './styles/results.css';
import './styles/workflows.css';

render(<App />, document.getElementById('app') as HTMLElement);
