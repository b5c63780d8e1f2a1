/** Runs every analysis in one pass. Without it, each would make its own when it is first asked. */
import type { Progress } from '../trace/source';
import type { Trace } from '../trace/trace';
import { Pass } from '../trace/walk';
import { absencesPass } from './absences';
import { gatesPass } from './causes/gates';
import { waitingPass } from './causes/pass';
import { nestingPass } from './findings/lock-order';
import { outcomePass } from './stuck/verdicts';
import { surveyPass } from './survey';

export function analyse(trace: Trace, progress?: Progress): void {
  const passes = [surveyPass, gatesPass, waitingPass, absencesPass, nestingPass, outcomePass];
  Pass.runTogether(trace, passes, progress);
}
