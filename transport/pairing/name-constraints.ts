import { isIP } from 'node:net';
import { AsnConvert } from '@peculiar/asn1-schema';
import {
  GeneralName,
  GeneralSubtree,
  GeneralSubtrees,
  id_ce_nameConstraints,
  NameConstraints,
} from '@peculiar/asn1-x509';
import { Extension } from '@peculiar/x509';

const subtrees = (names: Partial<GeneralName>[]) =>
  new GeneralSubtrees(names.map((name) => new GeneralSubtree({ base: new GeneralName(name) })));

/** Confines an authority to exactly these names and addresses (RFC 5280, section 4.2.1.10). */
export function nameConstraints(hosts: readonly string[]): Extension {
  const names = hosts.filter((host) => !isIP(host));
  const addresses = hosts.filter(isIP).map((host) => `${host}/${isIP(host) === 4 ? 32 : 128}`);
  // A permitted name stands for all below it too, and a computer called "studio" must not own that top-level domain.
  const below = names
    .map((name) => `.${name}`)
    .filter((suffix) => !names.some((name) => name.endsWith(suffix)));
  const constraints = new NameConstraints({
    permittedSubtrees: subtrees([
      ...names.map((dNSName) => ({ dNSName })),
      ...addresses.map((iPAddress) => ({ iPAddress })),
    ]),
    excludedSubtrees: subtrees(below.map((dNSName) => ({ dNSName }))),
  });
  return new Extension(id_ce_nameConstraints, true, AsnConvert.serialize(constraints));
}
