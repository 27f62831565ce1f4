// What the relay's certificates and a gateway's have in common.

export const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
/** A start date that does not depend on any clock being right. A board without a clock battery starts in 1970. */
export const EVER_SINCE = new Date(0);
/** RFC 5280's value for "no end". */
export const FOR_EVER = new Date('9999-12-31T23:59:59Z');
