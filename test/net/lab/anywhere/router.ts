// A home's router: its NAT and firewall, and counters that say which way a call's bytes go.

/** What each kind of router does to the packets that leave. */
const KINDS = {
  /** It keeps a socket's port for every destination, so a STUN server's answer holds for a peer too. */
  ordinary: { translate: 'masquerade', filter: '' },
  /** It takes a new port for each destination. */
  symmetric: { translate: 'masquerade fully-random', filter: '' },
  blocked: { translate: 'masquerade', filter: 'meta l4proto udp drop' },
};

/**
 * Unsolicited packets are dropped before Linux keeps an entry for them. Such an entry would take the port that the
 * home's own first packet to that peer needs, and make an ordinary NAT act as a symmetric one.
 */
const natRules = ({ translate, filter }) => `
  table ip home
  delete table ip home
  table ip home {
    chain input { type filter hook input priority 0; iifname wan drop; }
    chain forward {
      type filter hook forward priority 0; policy drop;
      ${filter}
      iifname lan accept
      ct state established,related accept
    }
    chain leaving { type nat hook postrouting priority 100; oifname wan ${translate}; }
  }`;

/** After the firewall, so that only what passes is counted. Each way is a protocol and the address beyond. */
function meterRules(ways) {
  const rules = Object.entries(ways).flatMap(([way, { protocol, address }]) => [
    `meta l4proto ${protocol} ip daddr ${address} counter comment "up ${way}"`,
    `meta l4proto ${protocol} ip saddr ${address} counter comment "down ${way}"`,
  ]);
  return `table ip ways { chain forward { type filter hook forward priority 10;\n${rules.join('\n')}\n}; }`;
}

/** `host` has the devices `lan` and `wan`. */
export async function startRouter(host, ways) {
  const load = (rules) => host.shell(`nft -f - <<'END'\n${rules}\nEND`);
  await load(meterRules(ways));
  return {
    /** Holds for each flow that begins afterwards. */
    become: (kind) => load(natRules(KINDS[kind])),

    /** The bytes so far, as `up` and `down`, and in each by way. */
    async bytes() {
      const listed = await host.shell('nft list table ip ways');
      const counts = { up: {}, down: {} };
      for (const [, bytes, direction, way] of listed.matchAll(/bytes (\d+) comment "(\w+) (\w+)"/g))
        counts[direction][way] = Number(bytes);
      return counts;
    },
  };
}
