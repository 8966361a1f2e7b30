import type { VNode } from 'preact';
import { absolute } from '../api/http.js';
import type { Process } from '../api/types.js';
import { AddressList } from './addresses.js';

interface Props {
  process: Process;
  wpsUrl: string;
  hasToken: boolean;
}

export function QgisSteps({ process, wpsUrl, hasToken }: Props): VNode {
  return (
    <div class="snippet">
      <ol>
        <li>
          In QGIS 3.22 or later, open <b>Plugins › Manage and Install Plugins › Settings</b>, and add this repository.
          Then install <b>dockwps</b> from the list <b>All</b>.
          <AddressList addresses={{ Repository: absolute('qgis/plugins.xml') }} />
        </li>
        <li>
          Open <b>Settings › Options › dockwps</b>, and add this server under a name of your choice.
          {hasToken && ' Add Basic authentication with any user name, and your token as its password.'}
          <AddressList addresses={{ Server: absolute('.').replace(/\/$/, '') }} />
        </li>
        <li>
          In the Processing toolbox, open <b>dockwps</b> and your server, and choose{' '}
          <b>{process.title || process.id}</b>.
        </li>
      </ol>
      <p class="hint">The older WPS plugins of QGIS need this address. They cannot send a raster.</p>
      <AddressList addresses={{ 'WPS, for QGIS': `${wpsUrl}/qgis` }} />
    </div>
  );
}
