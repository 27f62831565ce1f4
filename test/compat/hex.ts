// Messages as JSON, in which bytes are written as { "hex": "..." }.
export const hexOf = (bytes) => Buffer.from(bytes).toString('hex');

export const withHex = (message) =>
  JSON.parse(
    JSON.stringify(message, function (key, value) {
      return this[key] instanceof Uint8Array ? { hex: hexOf(this[key]) } : value;
    }),
  );

export const withBytes = (message) =>
  JSON.parse(JSON.stringify(message), (_, value) =>
    value?.hex === undefined ? value : Buffer.from(value.hex, 'hex'),
  );
