// Turns the .proto into code and types, so that nothing is parsed or compiled at run time.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import protobuf from 'protobufjs';
import pbjs from 'protobufjs-cli/pbjs.js';

const PROTO = 'transport/farcam.proto';
const OUT = 'transport/generated';
const UNUSED = ['create', 'verify', 'delimited', 'service', 'typeurl', 'comments'];

/** Each message's fields by number, for transport/protobuf-limits.ts. On the wire, a map is a list of pairs. */
function layouts() {
  const all = {};
  const typeOf = ({ type, resolvedType }) => (resolvedType instanceof protobuf.Enum ? 'int32' : type);
  for (const message of protobuf.loadSync(PROTO).resolveAll().lookup('farcam.v1').nestedArray) {
    for (const field of message.fieldsArray ?? []) {
      const type = field.map ? `${message.name}.${field.name}` : typeOf(field);
      if (field.map) all[type] = { 1: { type: field.keyType }, 2: { type: typeOf(field) } };
      (all[message.name] ??= {})[field.id] = { type, list: field.repeated || field.map };
    }
    if (message instanceof protobuf.Type) all[message.name] ??= {};
  }
  return all;
}

export async function generateProtobuf(runNode) {
  rmSync(OUT, { recursive: true, force: true });
  mkdirSync(OUT);
  // These options must match CONVERSION in transport/protobuf.ts.
  runNode(
    'node_modules/@grpc/proto-loader/build/bin/proto-loader-gen-types.js',
    ...['--longs=Number', '--enums=String', '--defaults', '--oneofs', '--importFileExtension=.js'],
    ...['--grpcLib=@grpc/grpc-js', `--outDir=${OUT}`, PROTO],
  );
  const options = ['--target=static', '--es6', ...UNUSED.map((part) => `--no-${part}`)];
  const code = await promisify(pbjs.main)([...options, PROTO]);
  // The generator's own header imports the library in a way that only bundlers accept.
  const header = "// @ts-nocheck\nimport $protobuf from 'protobufjs/minimal.js';";
  writeFileSync(
    `${OUT}/code.ts`,
    `${header}\n${code}\nexport const LAYOUTS = ${JSON.stringify(layouts())};\n`,
  );
}
