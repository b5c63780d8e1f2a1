/** The bytes that each lock of a sweep needs. */
import type { JSX } from 'preact';
import { bytesPerLock, type Sweep } from '../../core/protocol';
import { formatCount } from '../../core/units';
import { Card } from './card';

export function FootprintCard({ sweep }: { sweep: Sweep }): JSX.Element | null {
  const rows = sweep.series.flatMap(({ label, bytes }) => (bytes ? { label, bytes } : []));
  if (rows.length === 0) return null;
  return (
    <Card
      id="footprint"
      title="Memory footprint"
      meaning="bytes of the algorithm's own state"
      better="lower"
    >
      <table class="footprint">
        <tr>
          <td />
          {['lock', 'waiter', 'holder'].map((each) => (
            <th key={each} scope="col">
              each {each}
            </th>
          ))}
        </tr>
        {rows.map(({ label, bytes }) => (
          <tr key={label}>
            <th scope="row">{label}</th>
            <td>{bytesPerLock(bytes)}</td>
            <td>{formatCount(bytes.waiter)}</td>
            <td>{formatCount(bytes.holder)}</td>
          </tr>
        ))}
      </table>
    </Card>
  );
}
