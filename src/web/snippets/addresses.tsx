import type { VNode } from 'preact';
import { getService } from '../api/client.js';
import { absolute } from '../api/http.js';
import { CopyButton } from '../ui/copy-button.js';
import { Pending } from '../ui/notices.js';
import { useLoaded } from '../ui/use-loaded.js';

export function AddressList({ addresses }: { addresses: Record<string, string> }): VNode {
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

export function Addresses(): VNode {
  const { value: service, error } = useLoaded('service', getService);
  if (!service) return <Pending error={error} />;
  const addresses = {
    WPS: absolute(service.wpsUrl),
    'OGC API - Processes': absolute('ogcapi'),
    'QGIS plugin repository': absolute('qgis/plugins.xml'),
  };
  return <AddressList addresses={addresses} />;
}
