/** The first screen of a recorded program: how much was waited, why, and where. */
import type { JSX } from 'preact';
import { useQuery } from '../hooks/use-query';
import { FindingList } from '../panels/findings-panel';
import type { RangeProps } from '../range';
import { isStuck, StandstillView } from '../standstill/standstill';
import { ClassTable } from './class-table';
import { CourseChart } from './course-chart';
import { FlameGraph } from './flame-graph';
import { OtherWaits } from './other-waits';
import { TimeBar } from './time-bar';

export function Summary({ range, onRange }: RangeProps): JSX.Element {
  const within = { range: range ?? undefined };
  const { answer: summary, error } = useQuery('summary', within);
  const findings = useQuery('findings', within);
  const standstill = useQuery('standstill', {});
  const failure = error ?? findings.error ?? standstill.error;
  if (failure)
    return (
      <p class="splash" role="alert">
        {failure}
      </p>
    );
  if (!summary || !findings.answer || standstill.answer === undefined)
    return (
      <p class="splash muted" role="status">
        Looking for the causes of waiting…
      </p>
    );
  const lastPicture = standstill.answer && <StandstillView standstill={standstill.answer} />;
  const hasCourse = range !== null || summary.course.some((waiters) => waiters > 0);
  const leads = isStuck(standstill.answer);
  return (
    <main class="summary" data-testid="summary" tabIndex={0} aria-label="Summary">
      <div class="summary-grid">
        <TimeBar time={summary.time} findings={findings.answer} />
        {hasCourse ? (
          <CourseChart course={summary.course} range={range} onRange={onRange} />
        ) : (
          <div />
        )}
        {leads && lastPicture}
        <section class="causes" aria-label="Causes">
          <h2>Causes</h2>
          <FindingList findings={findings.answer} openAtFirst={1} />
        </section>
        <div class="evidence-column">
          <FlameGraph range={within.range} summary={summary} />
          <ClassTable summary={summary} range={within.range} />
          <OtherWaits waits={summary.otherWaits} />
        </div>
        {!leads && lastPicture}
      </div>
    </main>
  );
}
