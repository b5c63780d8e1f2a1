import type { Finding } from '../../protocol/findings';
import { oncePerTrace } from '../../trace/derived';
import type { Trace } from '../../trace/trace';

const DETECTORS: readonly ((trace: Trace) => Finding[])[] = [];

export const findingsOf = oncePerTrace((trace): Finding[] =>
  DETECTORS.flatMap((detect) => detect(trace)),
);
