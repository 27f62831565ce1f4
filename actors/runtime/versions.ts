import type { Peer } from '../../model/link.js';

/** Both ends' builds, so that a measurement can be tied to the code that ran. */
export function describeVersions(client: Peer | undefined, relay: Peer | undefined) {
  return {
    client_version: client?.version ?? null,
    client_revision: client?.revision ?? null,
    server_version: relay?.version ?? null,
    server_revision: relay?.revision ?? null,
    protocol_version: (relay ?? client)?.protocolVersion,
    server_bundled_webcam_media: relay ? true : null,
  };
}
