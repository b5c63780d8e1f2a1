import { setFlagsFromString } from 'node:v8';

/** With memory to spare, V8 lets a heap grow to four times what is alive before it collects. */
export function keepHeapLean(): void {
  setFlagsFromString('--heap-growing-percent=30');
}
