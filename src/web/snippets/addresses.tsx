import type { VNode } from 'preact';
import { getService } from '../api/client.js';
import { absolute } from '../api/http.js';
import { CopyButton } from '../ui/copy-button.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';

export function Addresses(): VNode {
  const { value: service, error } = useLoaded('service', getService);
  if (!service) return <Pending error={error} />;
  const addresses = { 'WPS, for QGIS': absolute(service.wpsUrl), 'OGC API - Processes': absolute('ogcapi') };
  return (
    <div class="addresses">
      {Object.entries(addresses).map(([name, url]) => (
        <div class="bar" key={name}>
          <span class="muted">{name}</span>
          <code class="grow">{url}</code>
          <CopyButton text={url} />
        </div>
      ))}
    </div>
  );
}
