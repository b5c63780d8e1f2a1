import type { Layer } from '../scene';
import { bench } from './bench';
import { combining } from './combining';
import { cpus } from './cpus';
import { crowd } from './crowd';
import { lockWord } from './lock-word';
import { queue } from './queue';
import { shuffling } from './shuffling';
import { stacks } from './stacks';
import { tickets } from './tickets';

/** In the order of drawing: a layer may rely on the seats that those before it have given out. */
export const LAYERS: readonly Layer[] = [
  lockWord,
  queue,
  crowd,
  tickets,
  shuffling,
  combining,
  bench,
  stacks,
  cpus,
];
