import { chownSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { PRIVATE_FOLDER } from '../config/files.js';
import { SERVICE } from '../config/service.js';
import { SpeedStore } from '../config/stores/speed-store.js';
import type { Owner } from './installation.js';
import type { Root } from './root.js';

/** Makes the service's state folder, if it is missing. What root then writes there goes to the folder's owner. */
export function makeStateFolder(root: Root, { uid, gid }: Owner): void {
  root.makeFolder(dirname(SERVICE.stateDir));
  if (mkdirSync(root.at(SERVICE.stateDir), { recursive: true, mode: PRIVATE_FOLDER }))
    chownSync(root.at(SERVICE.stateDir), uid, gid);
}

/** It is not among the recorded changes, whose writing follows links: the service can lay one in this folder. */
export const speedStoreOf = (root: Root): SpeedStore => new SpeedStore(root.at(SERVICE.stateDir));
