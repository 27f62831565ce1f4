// Calls between two homes behind NAT, by way of a gateway.
import { prepareTools } from '../../net/lab/tools.js';
import { webcamFootage } from '../../support/media/marked-footage.js';
import { options, withoutRoot } from '../harness/options.js';
import { failover } from './failover.js';
import { paths } from './paths.js';

export async function anywhere() {
  if (withoutRoot('anywhere')) return;
  await prepareTools();
  const media = await webcamFootage();
  await paths(media);
  if (options.links?.includes('failover') ?? true) await failover(media);
}
