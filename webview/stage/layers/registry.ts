import type { StagePart } from '../../../core/protocol';
import type { Layer } from '../scene';
import { answers } from './answers';
import { bans } from './bans';
import { bench } from './bench';
import { bias } from './bias';
import { combining } from './combining';
import { cpus } from './cpus';
import { crowd } from './crowd';
import { desk } from './desk';
import { hierarchy } from './hierarchy';
import { jobs } from './jobs';
import { lockWord } from './lock-word';
import { machine } from './machine';
import { memory } from './memory';
import { nesting } from './nesting';
import { objects } from './objects';
import { parking } from './parking';
import { pending } from './pending';
import { phases } from './phases';
import { policy } from './policy';
import { publication } from './publication';
import { queue } from './queue';
import { race } from './race';
import { ranking } from './ranking';
import { schedule } from './schedule';
import { secondary } from './secondary';
import { server } from './server';
import { lingering, passedOver, passive, sleepers } from './set-apart';
import { shares } from './shares';
import { shuffling } from './shuffling';
import { slice } from './slice';
import { globalQueue, readerCounts, snodes } from './sockets';
import { stacks } from './stacks';
import { stamps, stampTotals } from './stamps';
import { stealing } from './stealing';
import { tickets } from './tickets';
import { uncertainty } from './uncertainty';
import { vcpus } from './vcpus';

/**
 * In the order of drawing: a layer may rely on the seats that those before it have given out. Of two
 * marks on one card, the later layer's wins.
 */
export const LAYERS: readonly Layer[] = [
  lockWord,
  queue,
  desk,
  jobs,
  publication,
  ranking,
  server,
  answers,
  readerCounts,
  globalQueue,
  snodes,
  hierarchy,
  secondary,
  pending,
  passive,
  passedOver,
  phases,
  bias,
  slice,
  bans,
  crowd,
  lingering,
  sleepers,
  tickets,
  shuffling,
  stealing,
  race,
  combining,
  parking,
  policy,
  stamps,
  uncertainty,
  stampTotals,
  memory,
  objects,
  schedule,
  bench,
  nesting,
  stacks,
  shares,
  cpus,
  vcpus,
  machine,
];

export const PARTS: Readonly<Record<StagePart, Layer>> = {
  elsewhere: bench,
  cpus,
  machine,
  stacks,
  shares,
  policy,
  parking,
  word: race,
};
